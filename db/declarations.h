/*
 * What users have declared to a group, or by MESSAGE to another user: alerts, emergencies and
 * imminent peril (TS 24.379 4.6.1, 6.3.3.1.13). A group's state follows from its declarations, so
 * two nodes that add one at the same time lose neither. What is returned is the store's, and is
 * valid until that declaration changes or the return to the event loop.
 */
#ifndef DB_DECLARATIONS_H
#define DB_DECLARATIONS_H

#include "db/db.h"
#include "lib/wire/location.h"

#define DB_MAX_DECLARATIONS 100000
#define DB_MAX_DECLARATIONS_OF_USER 256

/* The values are stored. */
enum declaration_type {
	DECLARED_ALERT,
	DECLARED_IMMINENT_PERIL,
	DECLARED_EMERGENCY,
	DECLARATION_TYPES
};

/* An absent text may be put as NULL, and is read as "". */
struct db_declaration {
	enum declaration_type type;
	const char *user;
	const char *target; /* a group ID or an MCPTT ID */
	bool to_group;
	int64_t since_ms; /* wall clock */
	const char *organization;
	const char *location; /* the body, as it was received */
	struct position position;
};

/* Adds or replaces, copying everything. Returns 0, EINVAL, ENOMEM, or ENOSPC at the limits. */
int db_declaration_put(struct db *db, const struct db_declaration *declaration);
/* Of one that a look-up gave. */
void db_declaration_delete(struct db *db, const struct db_declaration *declaration);

const struct db_declaration *db_declaration_find(struct db *db, enum declaration_type type,
						 const char *user, const char *target);
/* Pass NULL, then the last result, until NULL. Take the next before deleting the current one. */
const struct db_declaration *db_declaration_next(struct db *db, const struct db_declaration *after);
const struct db_declaration *db_declaration_of_user(struct db *db, const char *user,
						    const struct db_declaration *after);
/* The same, oldest first. */
const struct db_declaration *db_declaration_of_target(struct db *db, enum declaration_type type,
						      const char *target,
						      const struct db_declaration *after);
/* Those with a declaration, with a private call's state (db/emergencies.h), or with both. */
uint64_t db_count_users_in_emergency(struct db *db);
/* Whether any group is in an emergency or in imminent peril. */
bool db_declarations_have_group_state(const struct db *db);

/*
 * Only in a cluster: `changed` is called, from the mailbox, after another node has changed an
 * emergency or imminent peril of this group.
 */
void db_declarations_watch(struct db *db, void (*changed)(void *argument, const char *group_id),
			   void *argument);

#endif
