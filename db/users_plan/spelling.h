/*
 * Finds the user whom an ID resembles, in time that suits a million of them.
 * Private to db/users_plan.
 */
#ifndef DB_USERS_PLAN_SPELLING_H
#define DB_USERS_PLAN_SPELLING_H

#include "db/users_plan/state.h"

/* Changing the case of a letter may lengthen it by a half. */
#define FOLDED_SIZE (2 * URI_SIZE)

void spelling_fold(const struct db_users_plan *plan, const char *id, char folded[FOLDED_SIZE]);
/* A stored user whose ID differs from this one in case alone. */
bool spelling_find_stored_variant(struct db_users_plan *plan, const char *id,
				  char variant[FOLDED_SIZE]);
struct misspelling {
	char typed[URI_SIZE];
	char meant[URI_SIZE]; /* "" if no user comes close */
	char folded[FOLDED_SIZE];
	size_t distance;
};
/* Takes `typed`, and reads all users once. */
void spelling_suggest(struct db_users_plan *plan, struct misspelling *const *each, size_t count);

#endif
