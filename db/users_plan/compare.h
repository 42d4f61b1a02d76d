/*
 * Compares a user with the stored one, and stages the row that is to be written.
 * Private to db/users_plan.
 */
#ifndef DB_USERS_PLAN_COMPARE_H
#define DB_USERS_PLAN_COMPARE_H

#include "db/users_plan/state.h"

/* Returns whether the user is stored. */
bool compare_given(struct db_users_plan *plan, const struct profile *profile);
void compare_deleted(struct db_users_plan *plan, const char *mcptt_id);

#endif
