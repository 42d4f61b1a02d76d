/* Copies the store, with what its write-ahead log holds, into one file. */
#include "db/backup/backup.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "db/backup/temp_file.h"
#include "db/sqlite/inspect.h"
#include "db/sqlite/lock.h"
#include "db/backup/owner.h"
#include "db/sqlite/side_path.h"
#include "lib/base/text.h"

#define BUSY_TIMEOUT_MS 5000

struct backup {
	struct owner owner;
	char folder[PATH_MAX];
	char target[PATH_MAX]; /* absolute, so that SQLite cannot take it for a URI */
	struct temp_file temp;
};

static bool is_part_of_store(const char *path, const char *database)
{
	static const char *const suffixes[] = { "", "-wal", "-shm", "-journal", LOCK_SUFFIX };
	char part[SIDE_PATH_SIZE];

	for (size_t i = 0; i < ARRAY_LEN(suffixes); i++) {
		if (strcmp(path, side_path(part, database, suffixes[i])) == 0)
			return true;
	}
	return false;
}

static bool has_sqlite_header(const char *path)
{
	static const char magic[] = "SQLite format 3";
	char head[sizeof(magic)];
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	bool has = fd >= 0 && read(fd, head, sizeof(head)) == sizeof(head) &&
		   memcmp(head, magic, sizeof(magic)) == 0;

	if (fd >= 0)
		close(fd);
	return has;
}

/* Returns NULL, or why nothing may be written there. */
static const char *find_obstacle(const struct backup *backup)
{
	char log[SIDE_PATH_SIZE];
	struct stat status;

	if (is_part_of_store(backup->target, backup->owner.database))
		return "this is a file of the store itself";
	if (lstat(side_path(log, backup->target, "-wal"), &status) == 0)
		return "it has a -wal file, so it is a database in use";
	if (lstat(backup->target, &status) != 0)
		return NULL;
	if (!S_ISREG(status.st_mode))
		return "this is not a regular file";
	if (status.st_size > 0 && !has_sqlite_header(backup->target))
		return "this file cannot be read as an earlier backup, so it is not replaced";
	return NULL;
}

static int find_target(struct backup *backup, const char *path, struct buf *error)
{
	char for_folder[PATH_MAX];
	char for_name[PATH_MAX];
	const char *obstacle;

	errno = ENAMETOOLONG;
	if (!text_copy(for_folder, sizeof(for_folder), path) ||
	    !text_copy(for_name, sizeof(for_name), path) ||
	    !realpath(dirname(for_folder), backup->folder) ||
	    !text_format(backup->target, sizeof(backup->target), "%s/%s", backup->folder,
			 basename(for_name)))
		return inspect_explain_errno(error, path, "write in its folder");
	if (!(obstacle = find_obstacle(backup)))
		return 0;
	buf_printf(error, "%s: %s. Name another file", path, obstacle);
	return EEXIST;
}

/* VACUUM INTO reads in one transaction, beside the daemon's writes, and leaves out free pages. */
static int write_temp_file(struct backup *backup, struct sql *store, struct buf *error)
{
	int err;

	/* Root is needed only for a folder that is closed to the owner. */
	if (faccessat(AT_FDCWD, backup->folder, W_OK | X_OK, AT_EACCESS) != 0)
		owner_leave();
	if ((err = temp_file_create(&backup->temp, backup->target, error)) != 0)
		return err;
	sql_run(store, "VACUUM INTO ?", SQL_VALUES(SQL_TEXT(backup->temp.path)));
	if ((err = sql_finish(store)) != 0) {
		buf_printf(error, "%s: cannot write: %s", backup->target, store->message);
		return err;
	}
	/* The daemon's user must be able to restore it. EPERM: this file system has no owners. */
	if (geteuid() == 0 && fchown(backup->temp.fd, backup->owner.uid, backup->owner.gid) != 0 &&
	    errno != EPERM)
		return inspect_explain_errno(error, backup->target, "give it to the store's owner");
	return 0;
}

static int copy_store(struct backup *backup, int64_t *users, struct buf *error)
{
	const char *database = backup->owner.database;
	struct sql *store;
	int err;

	if (faccessat(AT_FDCWD, database, R_OK, AT_EACCESS) != 0)
		return inspect_explain_errno(error, database, "open the database");
	/* A good backup must not be replaced by a copy of a damaged store. */
	if ((err = inspect_file(database, true, error)) != 0)
		return err;
	if (!(store = sql_open(database, BUSY_TIMEOUT_MS)))
		return inspect_explain(error, database, ENOMEM, strerror(ENOMEM));
	*users = inspect_user_count(store);
	err = inspect_explain(error, database, sql_finish(store), store->message);
	if (!err)
		err = write_temp_file(backup, store, error);
	sql_close(store);
	return err;
}

int db_backup(const char *database, const char *path, int64_t *users, struct buf *error)
{
	struct backup backup = { 0 };
	int err = owner_find(&backup.owner, database, error);

	if (!err)
		err = find_target(&backup, path, error);
	if (!err)
		err = owner_assume(&backup.owner, error);
	if (!err)
		err = copy_store(&backup, users, error);
	owner_leave();
	if (!err)
		err = temp_file_commit(&backup.temp, error);
	temp_file_free(&backup.temp);
	return err;
}
