/*
 * A call of two legs that passes each party's offers to the other, and ends with either. A call
 * type embeds it, and says through relay_ops what it checks and what else goes from one to the
 * other.
 */
#ifndef SERVER_CALL_RELAY_RELAY_CALL_H
#define SERVER_CALL_RELAY_RELAY_CALL_H

#include "server/call/participant.h"

/* What a re-INVITE or UPDATE asks besides its offer, as far as it is allowed. */
struct reinvite_ruling {
	bool concerns_other;           /* it is passed on, whatever its offer */
	bool priority;                 /* of the call, once it is accepted */
	const char *resource_priority; /* in place of the one for that; or NULL */
	bool may_take_floor;           /* by an implicit request */
};

struct relay_ops {
	/* The session type and the parties, as this one is to see them. */
	void (*name_parties)(const struct participant *to, struct mcptt_info *info);
	/* Adds what goes on of the request that was checked last. Returns its location, or NULL. */
	const struct part *(*describe_request)(const struct participant *from,
					       const struct bodies *bodies,
					       struct mcptt_info *info);
	/* Adds to the 200 that passes on this party's 2xx. */
	void (*pass_ok)(const struct participant *from, const struct message *response,
			struct content *ok);
	void (*established)(struct call *call);

	/* It may end the call, and with that free the request. */
	struct refusal (*check_reinvite)(struct participant *from, const struct message *request,
					 const struct bodies *bodies,
					 struct reinvite_ruling *ruling);
	/* The one that was checked last. The media is updated afterwards. */
	void (*reinvite_accepted)(struct participant *from);
	/* Adds to the indication in a re-INVITE of the server's own. May be NULL. */
	void (*describe_own_reinvite)(const struct participant *to, struct mcptt_info *info);
};

/* Others may read this. Each member after the participants is written by the file that it names. */
struct relay_call {
	struct call call;
	const struct relay_ops *ops;
	struct participant caller;
	struct participant callee;

	/* setup.c */
	const struct participant *first_holder;
	struct content *onward; /* the INVITE that the callee's leg has, until it has its body */
	/* answer.c */
	struct content ok; /* for the caller, until it has its 200 */
	/* sdp.c */
	uint32_t pck_ids[2];  /* of the end-to-end key, and of the one before it */
	unsigned corrections; /* offers of ours to bring the legs into step, since a party's last */
	/* reinvite.c */
	struct incoming_reinvite *reinvite; /* the one that is being dealt with */
};

static inline struct relay_call *relay_call_of(const struct call *call)
{
	return CONTAINER_OF(call, struct relay_call, call);
}

static inline bool is_caller(const struct participant *party)
{
	return party == &relay_call_of(party->call)->caller;
}

static inline struct participant *other_party(const struct participant *party)
{
	struct relay_call *relay = relay_call_of(party->call);

	return is_caller(party) ? &relay->callee : &relay->caller;
}

/* The message's P-Charging-Vector, or NULL. It means something only between IMS nodes. */
static inline const char *relay_charging_vector(const struct relay_call *relay,
						const struct message *message)
{
	if (relay->caller.leg->peer == PEER_DIRECT || relay->callee.leg->peer == PEER_DIRECT)
		return NULL;
	return message_header(message, "P-Charging-Vector", 0);
}

#endif
