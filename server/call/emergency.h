/*
 * Emergencies in calls of any type (TS 24.379 4.6.2). A user's state and alert are in the store and
 * outlive calls. A call has an emergency, and a bearer priority, of its own.
 */
#ifndef SERVER_CALL_EMERGENCY_H
#define SERVER_CALL_EMERGENCY_H

#include "server/call/participant.h"

struct user_emergency {
	const char *call_id;
	const char *user;
	const char *peer;
	bool alert;
	struct participant *participant; /* NULL if the call does not exist yet */
};

/* Puts the user in the emergency state, whatever becomes of the request. */
void user_emergency_raise(struct calls *calls, const struct user_emergency *raised);
/* Ends the user's emergency state, alert, or both. `call_id` may be NULL. */
void user_emergency_clear(struct calls *calls, const char *call_id, const char *user,
			  const char *by, bool emergency, bool alert);
/* Ends what rested on the user's emergency, in each call but `except`, which may be NULL. */
void user_emergency_withdraw(struct calls *calls, const char *user, const struct call *except,
			     enum indicator alert);
void user_emergency_log_unstored(const char *user);
/* Applies to this node's calls the emergencies that other nodes start and end. */
void user_emergencies_follow_cluster(struct calls *calls);

/* None of these four tells the media plane or the peers. */
void call_emergency_raise(struct participant *by);
void call_emergency_lower(struct call *call);
/* `age_ms` is how much of emergency.priority_timeout_s has gone before a raise. */
void call_set_priority(struct call *call, bool raised, int64_t age_ms);
/* The call's requests carry Resource-Priority from now on. */
void call_start_signalling_priority(struct call *call);
/* Tells them, with a re-INVITE on each leg. */
void call_emergency_notify(struct call *call);
/* A group call is in its group's state. Setting it tells nobody. */
enum group_state call_group_state(const struct call *call);
void call_set_group_state(struct call *call, enum group_state state);
/* Ends a priority that has timed out. Returns when it would. */
int64_t call_emergency_advance(struct call *call, int64_t now_ms);

/* A call that has never had emergency priority carries no Resource-Priority. */
void call_add_resource_priority(const struct call *call, bool raised, struct content *content);
/* Whether it is an emergency call, or as good as one because somebody has tried to raise one. */
bool call_has_emergency(const struct call *call);

#endif
