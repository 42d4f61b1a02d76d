/*
 * Emergency private calls (TS 24.379 11.1.1.4.3 to 11.1.1.4.6). A user's state and alert are in the
 * store and outlive calls. A call has an emergency, and a bearer priority, of its own.
 */
#ifndef SERVER_CALL_EMERGENCY_H
#define SERVER_CALL_EMERGENCY_H

#include "db/users.h"
#include "server/common/bodies.h"
#include "server/call/call.h"

enum emergency_action {
	EMERGENCY_NONE,
	EMERGENCY_RAISE,
	EMERGENCY_CANCEL,
	EMERGENCY_PRIORITY_ONLY /* a partner raises or lowers the bearers */
};

/* What a request asks, as far as it is allowed. */
struct emergency_request {
	enum emergency_action action;
	bool priority;        /* of the call, once the request is accepted */
	enum indicator alert; /* as the other party is told */
	bool alert_refused;
	enum side originated_by;
	enum side subject;  /* whose emergency a cancellation ends */
	bool other_remains; /* in an emergency, so that the call stays one */
	bool passes_location;
	const char *organization; /* borrowed; or NULL */
};

struct emergency_asker {
	struct context *context;
	const char *user;
	const struct db_user *profile; /* NULL for a partner's user, whom the partner has checked */
	const char *peer;
	struct leg *leg; /* NULL for an initial INVITE */
};

/* emergency_rules.c; changes nothing */
struct refusal emergency_judge(const struct emergency_asker *asker, const struct message *message,
			       const struct bodies *bodies, struct emergency_request *request);
/* Fills in what the other party is told, and returns the location body that it gets, or NULL. */
const struct part *emergency_describe(const struct leg *from,
				      const struct emergency_request *request,
				      const struct bodies *bodies, struct mcptt_info *info);

/* emergency.c */

/* Puts the user in the emergency state, whatever becomes of the request. */
void emergency_record(struct calls *calls, const char *call_id, const char *user, const char *peer,
		      const struct emergency_request *request);
/* For a request that is being accepted. The caller updates this call's media. */
void emergency_apply(struct leg *from, const struct emergency_request *request);
/* Ends a priority that has timed out. Returns when it would. */
int64_t emergency_advance(struct call *call, int64_t now_ms);

/* Applies to this node's calls the emergencies that other nodes start and end. */
void emergency_follow_cluster(struct calls *calls);

/* Whether the leg's user takes the floor from the other. */
bool emergency_overrides(const struct leg *leg);
/* Whether it is in the emergency state, and has said so in this call. */
bool emergency_is_of(const struct leg *leg);
/* Whether it is an emergency call, or as good as one because a party has tried to raise one. */
bool emergency_is_in(const struct call *call);
/* Whether two users' priority has outlived their last call. */
bool emergency_binds_pair(const struct context *context, const char *one, const char *other);

#endif
