/* Warns of entries in the users' lists, and of groups' members, that no call can ever match.
 * Private to db/users_plan. */
#ifndef DB_USERS_PLAN_LISTS_H
#define DB_USERS_PLAN_LISTS_H

#include "db/users_plan/state.h"

/* Returns whether the user may stand in the way of a stored user's emergency call. */
bool lists_add(struct db_users_plan *plan, const struct profile *profile);
void lists_add_member(struct db_users_plan *plan, const char *mcptt_id, const char *group_id);
/* Of users who are not given: all entries, or those that concern a given user's emergency calls. */
void lists_add_stored(struct db_users_plan *plan, bool all);
void lists_tally_barred_callers(struct db_users_plan *plan);
void lists_warn(struct db_users_plan *plan);
void lists_warn_of_deleted(struct db_users_plan *plan, const char *mcptt_id);

#endif
