/*
 * Backing up and restoring the SQLite file, from a process other than the daemon. Root takes the
 * identity of the store's owner meanwhile, so the process must have one thread.
 */
#ifndef DB_BACKUP_BACKUP_H
#define DB_BACKUP_BACKUP_H

#include <limits.h>
#include <stdbool.h>
#include <stdint.h>

#include "lib/base/buf.h"

/*
 * Writes one self-contained file, which only the store's owner can read. The daemon may be running.
 * An earlier backup at `path` is replaced, all or nothing; any other file is refused.
 */
int db_backup(const char *database, const char *path, int64_t *users, struct buf *error);

struct db_restored {
	int64_t users;
	char previous[PATH_MAX]; /* where the store that was replaced is kept; "" if there was none
				  */
	bool runs_unknown;       /* nothing here tells how many runs followed the backup */
};

/* Makes the backup the store. A running daemon or a bad backup is refused, and nothing changes. */
int db_restore(const char *database, const char *path, struct db_restored *restored,
	       struct buf *error);

#endif
