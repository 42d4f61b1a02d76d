/* The groups of a plan, which change in one step with its users. See db/users_plan/plan.h. */
#ifndef DB_USERS_PLAN_GROUPS_H
#define DB_USERS_PLAN_GROUPS_H

#include "db/users_plan/plan.h"
#include "lib/group/group.h"

/* Call it once, when the users have been put. */
int db_users_plan_put_groups(struct db_users_plan *plan, const struct group_list *groups);

#endif
