/* Calls, as the rest of the server sees them. For the SIP thread. */
#ifndef SERVER_CALL_CALLS_H
#define SERVER_CALL_CALLS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/histogram.h"

#define CALL_REFUSAL_KINDS 96

struct alerts;
struct call;
struct call_ops;
struct calls;
struct content;
struct context;
struct hop;
struct message;
struct notifier;
struct request;

/*
 * `types` ends with NULL, and is not copied. `on_last_call_gone` is called each time that
 * calls_are_gone becomes true.
 */
int calls_new(struct calls **callsp, struct context *context, struct alerts *alerts,
	      const struct call_ops *const types[], void (*on_last_call_gone)(void *owner),
	      void *owner);
/* It is told of changes to group calls, until calls_close. */
void calls_set_notifier(struct calls *calls, struct notifier *notifier);
/* Lets go of every call. Then free the media plane, deliver the mailbox and call calls_free. */
void calls_close(struct calls *calls);
void calls_free(struct calls *calls);

/* Takes up the calls that the store holds. */
void calls_restore(struct calls *calls);
/* An INVITE outside any dialog. */
void calls_take_invite(struct calls *calls, struct request *request);
/* One that is no emergency, before it is parsed: as `sheds` in lib/sip/stack.h. */
bool calls_shed_invite(struct calls *calls, const struct message *invite, struct content *refusal);
/* About once a second. */
void calls_tick(struct calls *calls);
/* A user's device has registered directly from another address, or on a new connection. */
void calls_follow_device(struct calls *calls, const char *mcptt_id, const struct hop *from,
			 const struct hop *to);
/* After the traced users have changed. */
void calls_retrace(struct calls *calls);

enum ended_by {
	ENDED_BY_CALLER,
	ENDED_BY_CALLEE,
	ENDED_BY_SERVER,
	ENDED_BY_OPERATOR,
	ENDED_BY_COUNT
};

enum end_reason {
	END_HANG_UP,
	END_MAX_DURATION,
	END_INACTIVITY,
	END_PREEMPTED,
	END_SHUTDOWN,
	END_USER_REMOVED,
	END_NO_ACK,
	END_DIALOG_LOST,
	END_SESSION_EXPIRED,
	END_BAD_ANSWER,
	END_REVOKE_IGNORED,
	END_NOT_RESTORED,
	END_NO_RESOURCES,
	END_TOO_FEW, /* this one and those below are of group calls */
	END_DEAFFILIATED,
	END_REPLACED,
	END_REASON_COUNT
};

/* As the log spells them. */
extern const char *const ended_by_names[ENDED_BY_COUNT];
const char *end_reason_name(enum end_reason reason);

/* False if there is no such call. */
bool calls_hang_up(struct calls *calls, const char *id);
/*
 * After a change of users: the ordinary calls of one who was deleted or disabled, and the emergency
 * calls of all who are disabled. A deletion may be a slip, so it cuts no emergency call. Each
 * returns how many it ended.
 */
size_t calls_end_user(struct calls *calls, const char *mcptt_id);
size_t calls_end_emergencies_of_disabled(struct calls *calls);
void calls_end_all(struct calls *calls);
/* The operator ends a user's emergency and alert. False if the user had neither. */
bool calls_cancel_emergency(struct calls *calls, const char *mcptt_id);
/* Ends the user's alert, if a private call raised it to this peer. */
void calls_cancel_alert(struct calls *calls, const char *mcptt_id, const char *peer,
			const char *by);

/* Valid during the visit only. */
struct call_summary {
	const char *id;
	const struct call *call; /* for calls_list_participants */
	const char *type;        /* "private" or "group" */
	const char *caller;      /* who started it */
	const char *callee;      /* NULL in a group call */
	const char *group;       /* NULL in a private call */
	const char *state;       /* "inviting", "ringing" or "established" */
	const char *mode;        /* "automatic", "manual", "forced", or NULL if a partner decides */
	bool floor_control;
	bool emergency;
	bool priority;            /* of an emergency, on the bearers */
	const char *floor_holder; /* an MCPTT ID, or NULL */
	int64_t started_ms;       /* wall clock, of the INVITE */
	int64_t age_ms;
};

/* Oldest first. `visit` must not end a call. */
void calls_list(const struct calls *calls,
		void (*visit)(void *arg, const struct call_summary *call), void *arg);

/* The MCPTT IDs of those who are connected. */
void calls_list_participants(const struct call_summary *summary,
			     void (*visit)(void *arg, const char *mcptt_id), void *arg);

struct call_stats {
	uint64_t live; /* being set up, or established */
	uint64_t live_in_groups;
	uint64_t legs; /* of all calls */
	uint64_t established;
	uint64_t restored;
	uint64_t emergencies_started;
	uint64_t emergencies_cancelled;
	uint64_t ended[ENDED_BY_COUNT][END_REASON_COUNT];
	size_t refusal_kinds;
	struct call_refusals {
		int status;  /* a peer's unusual status counts as the x00 of its class */
		int warning; /* 0 for none, or one that we do not know */
		uint64_t count;
	} refused[CALL_REFUSAL_KINDS];
	struct histogram setup_time; /* from the caller's INVITE to its 200, ringing included */
};

const struct call_stats *calls_stats(const struct calls *calls);
/* Also counts calls that only wait for the answer to a BYE. */
bool calls_are_gone(const struct calls *calls);

#endif
