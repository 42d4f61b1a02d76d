/* User profiles. Look-ups are synchronous and never wait for a lock; changes run on a worker. */
#ifndef DB_USERS_H
#define DB_USERS_H

#include "db/db.h"
#include "db/ha1.h"
#include "lib/base/uri.h"
#include "lib/profile/profile.h"

/* The values are stored. */
enum db_list {
	DB_LIST_MAY_CALL,
	DB_LIST_MAY_BE_CALLED_BY,
	DB_LIST_EMERGENCY_RECIPIENTS,
	DB_LIST_ALERT_RECIPIENTS,
	DB_LIST_COUNT
};

/* What a call needs of a profile. Plain data; an absent text is "". */
struct db_user {
	char mcptt_id[URI_SIZE];
	char designated_device[URI_SIZE];
	char organization[URI_SIZE];
	bool enabled;
	bool receive_only;
	enum profile_answer_mode answer_mode;
	unsigned floor_priority;
	unsigned max_calls;
	uint32_t rights;
	unsigned lists; /* bit n: list n has entries */
};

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

/*
 * At start-up: makes the users file the truth, and blocks until it is. A file that has not changed
 * since it was last loaded is not even parsed.
 */
int db_users_load(struct db *db, const char *path, struct buf *error);

struct db_users_file {
	struct profile_list profiles;
	uint8_t digest[32]; /* of the file's bytes; all zero if unknown */
};

/* For a reload: profile_list_load, and the digest that spares the next start. Any thread. */
int db_users_file_read(const char *path, struct db_users_file *file, struct buf *error);

/* Valid during the callback only. */
struct db_users_result {
	int err;
	const char *error; /* for the operator, when err is not 0 */
	size_t added;
	size_t changed;
	size_t deleted;
	/* Users who were deleted or disabled. Their bindings are dormant; their calls should end.
	 */
	const struct text_list *removed;
	/* From db_users_read, in order of MCPTT ID, with no passwords. The callback may take them.
	 */
	struct profile_list *profiles;
};

typedef void db_users_done(void *argument, const struct db_users_result *result);

enum db_users_mode {
	DB_USERS_ADD,    /* EEXIST if one of them exists */
	DB_USERS_CHANGE, /* ENOENT if one of them does not */
	DB_USERS_MERGE,  /* adds or changes each */
	DB_USERS_DRY_RUN /* counts as DB_USERS_MERGE does, and changes nothing */
};

/*
 * Each returns 0 and later calls `done` from the mailbox, or returns EAGAIN or ENOMEM. The profiles
 * are taken either way, and the list is left empty. A change is all or nothing, and the
 * bindings follow it (db/dormancy.h). In db_users_put, a profile without a password keeps
 * the one that is stored, and one with an empty password loses it.
 */
int db_users_replace(struct db *db, struct db_users_file *file, db_users_done *done,
		     void *argument);
int db_users_put(struct db *db, enum db_users_mode mode, struct profile_list *profiles,
		 db_users_done *done, void *argument);
int db_users_delete(struct db *db, const char *mcptt_id, db_users_done *done, void *argument);
/* One user (ENOENT if there is none), or all with NULL. */
int db_users_read(struct db *db, const char *mcptt_id, db_users_done *done, void *argument);

#endif
