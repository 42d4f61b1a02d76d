/*
 * A database that is written under a temporary name, and takes its real one only when whole.
 * Private to db/backup.
 */
#ifndef DB_BACKUP_TEMP_FILE_H
#define DB_BACKUP_TEMP_FILE_H

#include <limits.h>

#include "lib/base/buf.h"

/* All zero is no file. */
struct temp_file {
	char path[PATH_MAX];
	const char *target;
	int fd;
};

/* An empty file with mode 0600, beside `target`, which is not copied. */
int temp_file_create(struct temp_file *temp, const char *target, struct buf *error);
/* Forces it to the disk and renames it. Close its SQLite connections first. */
int temp_file_commit(struct temp_file *temp, struct buf *error);
/* Removes what is left under the temporary name. */
void temp_file_free(struct temp_file *temp);

#endif
