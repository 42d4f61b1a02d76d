/*
 * How bindings follow a change of users. One that no enabled profile allows is dormant: it keeps
 * its settings and key, expires as usual, and is active again if the same user returns.
 */
#ifndef DB_DORMANCY_H
#define DB_DORMANCY_H

#include "db/db.h"

/* For a user who was deleted or disabled, or has lost a public identity. */
void dormancy_review_user(struct db *db, const char *mcptt_id);

/* One round of the dormant bindings. Start from { 0 }. */
struct dormancy_review {
	bool has_begun;
	uint64_t left;
};

/* Makes active the next few that the profiles allow. Returns true when the round is over. */
bool dormancy_review_some(struct db *db, struct dormancy_review *review);

/* A number that changes with the password of this public identity. 0 if it has none. */
uint32_t db_password_check(struct db *db, const char *public_id);

#endif
