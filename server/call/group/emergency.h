/*
 * A group's emergency and imminent peril in its call (TS 24.379 10.1.1.4.7, 10.1.1.4.8). The state
 * is the group's (server/alert), and the call follows it.
 */
#ifndef SERVER_CALL_GROUP_EMERGENCY_H
#define SERVER_CALL_GROUP_EMERGENCY_H

#include "server/alert/alerts.h"
#include "server/call/group/internal.h"

/* A member's initial INVITE or re-INVITE. */
struct emergency_invite {
	const char *call_id;
	const struct group *group;
	const char *user;
	const struct db_user *profile; /* NULL for a partner's user */
	const struct bodies *bodies;
	struct group_ruling ruling;
};

/* Sets the ruling, and changes nothing. `sender` is NULL for an initial INVITE. */
struct refusal group_emergency_judge(struct emergency_invite *invite, struct context *context,
				     const struct message *message,
				     const struct participant *sender);
/* Changes the group's state, whatever then becomes of the request. */
void group_emergency_apply(const struct emergency_invite *invite, struct calls *calls);
/* Before its 200, which tells the sender of the state, or announces an INFO that does. */
void group_emergency_answer(const struct emergency_invite *invite, struct call_member *sender);

/* For a call that is new or has just been loaded. */
void group_emergency_init(struct group_call *gcall);
void group_emergency_free(struct group_call *gcall);
/* Takes on the group's state, and tells the media plane and the members. `change` may be NULL. */
void group_emergency_follow(struct group_call *gcall, const struct emergency_change *change);

/* What tells a member who knows of no emergency of the call's state. */
struct emergency_indication group_emergency_indication(const struct group_call *gcall);
/* Adds to the mcptt-info of a request of ours. Returns `location` if it has filled that in. */
const struct part *group_emergency_describe(const struct group_call *gcall,
					    struct emergency_indication indication,
					    struct mcptt_info *info, struct part *location);
/* A member whose leg ends before it has accepted a change of state gets a MESSAGE instead. */
void group_emergency_on_leaving(const struct call_member *member);

#endif
