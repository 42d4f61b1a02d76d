/* A database that is written under a temporary name, and takes its real one only when whole. */
#ifndef DB_SQLITE_DRAFT_H
#define DB_SQLITE_DRAFT_H

#include <limits.h>

#include "lib/base/buf.h"

/* All zero is no draft. */
struct draft {
	char path[PATH_MAX];
	const char *target;
	int fd;
};

/* An empty file with mode 0600, beside `target`, which is not copied. */
int draft_create(struct draft *draft, const char *target, struct buf *error);
/* Forces it to the disk and renames it. Close its SQLite connections first. */
int draft_commit(struct draft *draft, struct buf *error);
/* Removes what is left under the temporary name. */
void draft_free(struct draft *draft);

#endif
