/*
 * The groups of a plan, which change in one step with its users. Put the users first.
 * See db/users_plan/plan.h for errors and threads.
 */
#ifndef DB_USERS_PLAN_GROUPS_H
#define DB_USERS_PLAN_GROUPS_H

#include "db/users_plan/plan.h"
#include "lib/group/group.h"

/* Adds the group, or replaces the stored one. */
int db_users_plan_put_group(struct db_users_plan *plan, const struct group *group);
int db_users_plan_delete_group(struct db_users_plan *plan, const char *group_id);
/* Puts each group of the file, and deletes all others. A plan that has failed still adds its
 * faults. */
int db_users_plan_put_groups_file(struct db_users_plan *plan, const char *path);

#endif
