/* User profiles. Look-ups are synchronous and never wait for a lock; changes run on a worker. */
#ifndef DB_USERS_H
#define DB_USERS_H

#include "db/db.h"
#include "db/profiles/ha1.h"
#include "db/profiles/user.h"

/* Each returns 0, ENOENT or EIO. A user who is not enabled is found too. */
int db_user_find(struct db *db, const char *mcptt_id, struct db_user *user);
int db_user_find_by_public_id(struct db *db, const char *public_id, struct db_user *user);
/* 0 if the list is empty or holds `other`. */
int db_user_list_admits(struct db *db, const struct db_user *user, enum db_list list,
			const char *other);
/* ENOENT also for a user who has no password or is not enabled. */
int db_user_find_ha1(struct db *db, const char *public_id, struct ha1_set *hashes);

static inline bool db_user_allows(const struct db_user *user, enum right right)
{
	return (user->rights & RIGHT_BIT(right)) != 0;
}

/* Whether the stored users, or groups, were loaded from this file as it is now, which spares
 * parsing it. */
bool db_users_come_from(struct db *db, const char *path);
bool db_groups_come_from(struct db *db, const char *path);

/* Valid during the callback only. */
struct db_users_result {
	int err;
	const char *error; /* for the operator, when err is not 0 */
	/* Users who were deleted or disabled. Their bindings are dormant; their calls should end.
	 */
	const struct text_list *removed;
	/* Groups that were added, changed or deleted. db/groups.h has the outcome already. */
	const struct text_list *changed_groups;
	/* From db_users_read, in order of MCPTT ID, with no passwords. The callback may take them.
	 */
	struct profile_list *profiles;
};

typedef void db_users_done(void *argument, const struct db_users_result *result);

struct db_users_plan;

/* At start-up: carries out a finished plan (db/users_plan.h), and blocks until that is done. */
int db_users_apply_now(struct db *db, const struct db_users_plan *plan, struct buf *error);

/*
 * Each returns 0 and later calls `done` from the mailbox, or returns EAGAIN or ENOMEM. A change is
 * all or nothing, and the bindings follow it (db/dormancy.h). Its plan must last until `done`.
 */
int db_users_apply(struct db *db, const struct db_users_plan *plan, db_users_done *done,
		   void *argument);
/* One user (ENOENT if there is none), or all with NULL. */
int db_users_read(struct db *db, const char *mcptt_id, db_users_done *done, void *argument);

#endif
