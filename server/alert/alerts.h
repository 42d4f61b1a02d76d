/*
 * Emergency alerts (TS 24.379 12.1), and the in-progress emergency and imminent peril of groups.
 * The state is in db/declarations.h, and outlives calls. For the SIP thread.
 */
#ifndef SERVER_ALERT_ALERTS_H
#define SERVER_ALERT_ALERTS_H

#include "server/alert/change.h"
#include "server/common/context.h"

struct alerts;

/* The calls of this node. */
struct alerts_handler {
	/* Whether the user is in the group's call, or is being invited to it. */
	bool (*is_in_call)(void *owner, const char *group_id, const char *user);
	/* The group's state or its declarers have changed; `change` is NULL if none is known. */
	void (*group_changed)(void *owner, const char *group_id,
			      const struct emergency_change *change);
	/* A MESSAGE has cancelled the alert to a user, which a private call may have raised. */
	void (*private_alert_cancelled)(void *owner, const struct emergency_change *change);
	void *owner;
};

int alerts_new(struct alerts **alertsp, struct context *context, struct alerts_handler handler);
/* Takes NULL. Before the stack is freed. */
void alerts_free(struct alerts *alerts);

/* A MESSAGE outside any dialog. */
void alerts_take_message(struct alerts *alerts, struct request *request);
/* About once a second: TNG2. */
void alerts_tick(struct alerts *alerts);
/* Sends the group's outstanding alerts to a member who has just affiliated (12.1.3.4). */
void alerts_send_outstanding(struct alerts *alerts, const char *group_id, const char *user);
/* A MESSAGE, if the user is affiliated to the group that `info` names. `location` may be NULL. */
void alerts_tell_member(struct alerts *alerts, struct mcptt_info *info, const struct part *location,
			const char *user);
/* The operator cancels all that a user has declared, or that a group has. False if nothing. */
bool alerts_cancel(struct alerts *alerts, const char *id);

/* Of a group of ours. */
enum group_state group_state_of(struct db *db, const char *group_id);
/* The oldest declaration of that state, or NULL in the normal one. */
const struct db_declaration *group_state_cause(struct db *db, const char *group_id);
/* Sets all but what only a call knows. */
struct group_requester group_requester_of(struct db *db, const struct group *group,
					  const char *user, const struct db_user *profile);

/* Stores and logs it. Returns what of it did not hold already. */
struct emergency_indication alerts_record(struct alerts *alerts,
					  const struct emergency_change *change);
/* The same for a group of ours, and tells its call and its other affiliated members. */
void alerts_change_group(struct alerts *alerts, const struct emergency_change *change);

struct alert_stats {
	uint64_t declared[DECLARATION_TYPES];
	uint64_t cancelled[DECLARATION_TYPES];
	uint64_t messages_delivered;
	uint64_t messages_failed;
};

const struct alert_stats *alerts_stats(const struct alerts *alerts);

#endif
