/* One change to the emergency, imminent peril or alerts of a group, or to an alert to a user. */
#ifndef SERVER_ALERT_CHANGE_H
#define SERVER_ALERT_CHANGE_H

#include "db/declarations.h"
#include "server/alert/rules.h"
#include "server/common/bodies.h"

/* It borrows its texts. */
struct emergency_change {
	const char *target; /* a group ID; for an alert alone, also an MCPTT ID */
	bool to_group;
	struct emergency_indication indication;
	const char *user;    /* whom the others are told of: the requester, if there is one */
	const char *by;      /* if there is none: "operator" or "timeout" */
	const char *call_id; /* of the request; NULL for a MESSAGE */

	const char *alerting_user;
	const char *organization;
	const struct part *location; /* or NULL */
};

/* `profile` is NULL for a partner's user. The caller sets target, to_group and call_id. */
struct emergency_change emergency_change_of(const struct group_ruling *ruling, const char *user,
					    const struct db_user *profile,
					    const struct bodies *bodies);
/* The change that raised an outstanding alert. It borrows `location` too. */
struct emergency_change emergency_change_of_alert(const struct db_declaration *alert,
						  struct part *location);

/* Fills in what the others are told of it. */
void emergency_change_describe(const struct emergency_change *change, struct mcptt_info *info);

/* A request's location, or NULL. One that is unfit to pass on is no reason to refuse an alert. */
const struct part *alert_location(const struct bodies *bodies);

#endif
