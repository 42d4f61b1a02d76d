/*
 * What a request may do about a group's emergency, imminent peril and alerts (TS 24.379
 * 6.3.3.1.13, 10.1.1.4.7, 10.1.1.4.8, 12.1.3). Nothing here changes anything.
 */
#ifndef SERVER_ALERT_RULES_H
#define SERVER_ALERT_RULES_H

#include "db/users.h"
#include "lib/group/group.h"
#include "server/common/refusal.h"

/* By rising rank. The values are stored. */
enum group_state {
	GROUP_NORMAL,
	GROUP_IN_PERIL,
	GROUP_IN_EMERGENCY
};

struct group_requester {
	const char *user;
	const struct db_user *profile; /* NULL for a partner's user, whom the partner has checked */
	const struct group *group;     /* NULL for a partner's group */
	enum group_state state;
	bool in_call;                  /* it is a re-INVITE */
	bool names_emergency_priority; /* in Resource-Priority */
	bool others_declared; /* the state rests on a user of another system than this one's */
	bool other_declarer_talks;
};

struct group_ruling {
	struct emergency_indication change; /* true declares, and false cancels */
	/* The state that holds in spite of the request, for an INFO (6.3.3.1.18) or a receipt. */
	struct emergency_indication denied;
};

struct refusal rules_judge_invite(const struct group_requester *requester,
				  const struct mcptt_info *info, struct group_ruling *ruling);
struct refusal rules_judge_message(const struct group_requester *requester,
				   const struct mcptt_info *info, struct group_ruling *ruling);

/* Whose alert a request raises or cancels. */
const char *rules_alerting_user(const char *sender, const struct mcptt_info *info);

#endif
