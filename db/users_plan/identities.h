/*
 * The users that a plan is given, and with them the stored ones that it leaves alone.
 * Private to db/users_plan.
 */
#ifndef DB_USERS_PLAN_IDENTITIES_H
#define DB_USERS_PLAN_IDENTITIES_H

#include "db/users_plan/state.h"

void identities_add(struct db_users_plan *plan, const struct profile *profile);
void identities_tally_warnings(struct db_users_plan *plan, const struct profile *profile,
			       bool has_password);
void identities_review_stored(struct db_users_plan *plan);
void identities_check_against_store(struct db_users_plan *plan);
bool identities_is_reachable(const struct profile *profile);
bool identities_is_given(struct db_users_plan *plan, const char *mcptt_id);
enum user_status {
	USER_UNKNOWN,
	USER_UNREACHABLE, /* not enabled, or without the right to be called */
	USER_REACHABLE
};
enum user_status identities_status(struct db_users_plan *plan, const char *mcptt_id);
/* The user who has this public identity. */
bool identities_find_owner(struct db_users_plan *plan, const char *public_id, char owner[URI_SIZE]);

#endif
