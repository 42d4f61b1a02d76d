/* The limits on a plan's groups, and what is surely wrong with one. Private to db/users_plan. */
#ifndef DB_USERS_PLAN_GROUP_CHECKS_H
#define DB_USERS_PLAN_GROUP_CHECKS_H

#include "db/users_plan/state.h"
#include "lib/group/group.h"

/* Call it once for each group that is given, with its members, or deleted, with 0. */
void group_checks_add(struct db_users_plan *plan, const char *group_id, size_t members);
bool group_checks_has(const struct db_users_plan *plan, const char *group_id);

void group_checks_tally(struct db_users_plan *plan, const struct group *group);
void group_checks_tally_losses(struct db_users_plan *plan, const struct group *stored,
			       const struct group *given);
/* Looks at the stored groups that the plan leaves alone: with `review`, at their members too. */
void group_checks_finish(struct db_users_plan *plan, bool review);

#endif
