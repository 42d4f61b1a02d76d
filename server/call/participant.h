/* A leg's place in one call. */
#ifndef SERVER_CALL_PARTICIPANT_H
#define SERVER_CALL_PARTICIPANT_H

#include "authz/call.h"
#include "server/alert/rules.h"
#include "server/call/call.h"

/* Embedded in a struct of the call's type. Others may read this; only server/call writes it. */
struct participant {
	struct call *call;
	struct leg *leg;
	const char *role; /* for the log */
	unsigned number;  /* unique in the call; 0 for its initiator */
	TAILQ_ENTRY(participant) in_call;
	struct user_participants *user_entry;
	TAILQ_ENTRY(participant) of_user;
	struct db_waiter stored;
	void (*when_stored)(struct participant *participant);

	bool privacy;
	bool receive_only;
	bool shares_location; /* when talking */
	uint8_t max_priority;
	bool raised_emergency; /* in this call, and has not had it cancelled */
};

#define FOR_EACH_PARTICIPANT(each, call)                                                           \
	for (struct participant * (each) = TAILQ_FIRST(&(call)->participants); (each);             \
	     (each) = TAILQ_NEXT(each, in_call))
/* In all calls, ending ones too, and oldest first. */
#define FOR_EACH_PARTICIPANT_OF_USER(each, calls, user)                                            \
	for (struct participant * (each) = participant_first_of_user(calls, user); (each);         \
	     (each) = TAILQ_NEXT(each, of_user))

struct participant_params {
	const char *user;
	const char *role; /* not copied */
	unsigned number;
	bool is_invited; /* by us */
	enum audio_protection audio;
	/* NULL for one that is to be loaded. One without a binding is a partner's user. */
	const struct authz_party *party;
};

/* Makes its leg. Returns 0 or ENOMEM. */
int participant_join(struct participant *participant, struct call *call,
		     const struct participant_params *params);
/* Frees its leg. */
void participant_leave(struct participant *participant);

/* As call_when_stored, but `next` advances what it needs to, and may free the participant. */
void participant_when_stored(struct participant *participant,
			     void (*next)(struct participant *participant));

struct participant *participant_first_of_user(const struct calls *calls, const char *user);
/* The user's place in this call, unless it has been released; or NULL. */
struct participant *participant_find(const struct call *call, const char *user);

void participant_set_floor_rights(struct participant *participant, uint8_t max_priority,
				  bool receive_only);
/* Traces its leg and its call if its user is traced. */
void participant_update_trace(struct participant *participant);

#define ANONYMOUS_URI "sip:anonymous@anonymous.invalid"

/* By the Privacy header of its INVITE or 200. */
void participant_take_privacy(struct participant *participant, const struct message *message);
/* Whether others are to be kept from learning who it is. */
bool participant_is_anonymous(const struct participant *participant);

/* What its user has declared to the call's group. GROUP_NORMAL in a private call. */
enum group_state participant_declared_state(const struct participant *participant);
/* Whether its user takes the floor from others. */
bool participant_overrides(const struct participant *participant);
/* Whether its user is in the emergency state, and has said so in this call. */
bool participant_has_emergency(const struct participant *participant);
bool user_is_in_emergency(struct db *db, const char *user);

/* The floor parameters that we offer, or answer to `offer`, where we arbitrate (TS 24.380 14). */
struct sdp_floor participant_floor_offer(const struct participant *participant);
struct sdp_floor participant_floor_answer(const struct participant *participant,
					  const struct sdp *offer);

/* All but the payload type maps, which are the call type's. `config` then holds keys. */
void participant_describe_endpoint(const struct participant *participant,
				   const struct agreement *agreed, struct endpoint_config *config);
/* Attaches or updates its endpoint, and wipes `config`. */
int participant_configure_endpoint(struct participant *participant, struct endpoint_config *config);

#endif
