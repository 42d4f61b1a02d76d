/* Changing users, a generation at a time (see schema.c). It blocks: not for a running SIP thread.
 */
#ifndef DB_SQLITE_USERS_WRITE_H
#define DB_SQLITE_USERS_WRITE_H

#include "db/sqlite/file.h"
#include "db/users.h"

#define USERS_DIGEST_SIZE 32

struct users_change {
	const char *realm;
	struct profile_list profiles; /* gets sorted */
	enum db_users_mode mode;
	bool replaces_all;
	const uint8_t *source_digest; /* of the users file that they come from, or NULL */
	const char *to_delete;        /* an MCPTT ID, or NULL */

	size_t added;
	size_t changed;
	size_t deleted;
};

/* All or nothing. The rows that it retires stay until users_purge. */
int users_write(struct file *file, struct sql *sql, struct users_change *change, struct buf *error);

/* Erases the rows that were retired up to this generation. */
int users_purge(struct file *file, struct sql *sql, int64_t generation);

#endif
