/*
 * Whose a store is. Root works on one as that user, so that every file which it makes is the
 * daemon's to open, and a link in the daemon's folder leads nowhere that the daemon could not go.
 * Private to db/backup.
 */
#ifndef DB_BACKUP_OWNER_H
#define DB_BACKUP_OWNER_H

#include <limits.h>
#include <sys/types.h>

#include "lib/base/buf.h"

struct owner {
	char database[PATH_MAX]; /* with links resolved, as the daemon does */
	uid_t uid;
	gid_t gid;
};

/* The database need not exist. Refuses a process that is neither root nor the owner. */
int owner_find(struct owner *owner, const char *database, struct buf *error);

/* Sets the effective user and group. Does nothing for the owner itself. */
int owner_assume(const struct owner *owner, struct buf *error);
/* Back to those who started the process. */
void owner_leave(void);

#endif
