/*
 * Puts a backup in the store's place. It is copied beside the store and checked there, the count
 * of runs is carried over, and one rename replaces the store, which is kept under another name.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include "db/backup/backup.h"
#include "db/backup/temp_file.h"
#include "db/sqlite/inspect.h"
#include "db/sqlite/lock.h"
#include "db/backup/owner.h"
#include "db/sqlite/side_path.h"
#include "lib/base/text.h"

#define BUSY_TIMEOUT_MS 2000
#define COPY_AT_ONCE_BYTES (1 << 30)
/* Stands in for the runs since the backup, where their count was lost with the machine. */
#define RUNS_SKIPPED 64

struct restore {
	struct owner owner;
	const char *backup;
	int backup_fd;
	int backup_log_fd; /* a store that was copied with cp, or moved aside, has a -wal file */
	int lock_fd;
	struct temp_file temp;
	struct sql *next;    /* the temporary file */
	struct sql *current; /* NULL if the store is missing or cannot be read */
	struct db_restored *result;
	struct buf *error;
};

static int open_backup(struct restore *restore)
{
	char log[SIDE_PATH_SIZE];
	struct stat status;

	restore->backup_fd = open(restore->backup, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (restore->backup_fd < 0 || fstat(restore->backup_fd, &status) != 0)
		return inspect_explain_errno(restore->error, restore->backup, "read");
	if (!S_ISREG(status.st_mode)) {
		buf_printf(restore->error, "%s: a backup must be a regular file", restore->backup);
		return EINVAL;
	}
	restore->backup_log_fd =
		open(side_path(log, restore->backup, "-wal"), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (restore->backup_log_fd < 0 && errno != ENOENT)
		return inspect_explain_errno(restore->error, log, "read");
	return 0;
}

static int copy_bytes(struct restore *restore, int from, int to)
{
	ssize_t len = -1;

	while (to >= 0 && (len = sendfile(to, from, NULL, COPY_AT_ONCE_BYTES)) > 0)
		continue;
	return len ? inspect_explain_errno(restore->error, restore->backup,
					   "copy it to the store's folder")
		   : 0;
}

static int copy_backup(struct restore *restore)
{
	char log[SIDE_PATH_SIZE];
	int err = temp_file_create(&restore->temp, restore->owner.database, restore->error);

	if (!err)
		err = copy_bytes(restore, restore->backup_fd, restore->temp.fd);
	if (err || restore->backup_log_fd < 0)
		return err;

	int fd = open(side_path(log, restore->temp.path, "-wal"),
		      O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

	err = copy_bytes(restore, restore->backup_log_fd, fd);
	if (fd >= 0)
		close(fd);
	return err;
}

/* Copies the write-ahead log into the file and removes it. Fails if another program has it open. */
static int absorb_log(struct restore *restore, struct sql *sql, const char *name)
{
	sql_script(sql, "PRAGMA journal_mode = DELETE");
	return inspect_explain(restore->error, name, sql_finish(sql), sql->message);
}

/* inspect_file's advice is about a store, so the words here are our own. */
static int check_backup(struct restore *restore)
{
	struct buf advice = { 0 };
	int err = inspect_file(restore->temp.path, true, &advice);

	if (!err && !(restore->next = sql_open(restore->temp.path, BUSY_TIMEOUT_MS)))
		err = ENOMEM;
	if (!err) {
		restore->result->users = inspect_user_count(restore->next);
		err = sql_finish(restore->next) ? EMEDIUMTYPE : 0;
	}
	if (err)
		buf_printf(restore->error, "%s: %s", restore->backup,
			   err == EBADMSG           ? "this is damaged, or is not a backup"
			   : err == EMEDIUMTYPE     ? "this is not a backup of mcpttd"
			   : err == EPROTONOSUPPORT ? "this backup is from a newer mcpttd"
			   : advice.len             ? buf_text(&advice)
						    : strerror(err));
	buf_free(&advice);
	return err ? err : absorb_log(restore, restore->next, restore->backup);
}

static int lock_out_daemon(struct restore *restore)
{
	int err = lock_take(restore->owner.database, &restore->lock_fd, restore->error);

	if (err == EBUSY)
		buf_printf(
			restore->error,
			"%s: mcpttd is using this database. Stop it, restore, and start it again",
			restore->owner.database);
	return err;
}

/* A store that is damaged, newer or closed to its owner is what a restore is there to replace. */
static int open_current(struct restore *restore)
{
	const char *database = restore->owner.database;
	struct buf advice = { 0 };
	int err;

	if (faccessat(AT_FDCWD, database, R_OK | W_OK, AT_EACCESS) != 0)
		return 0;
	err = inspect_file(database, true, &advice);
	if (!err && !(restore->current = sql_open(database, BUSY_TIMEOUT_MS)))
		err = inspect_explain(&advice, database, ENOMEM, strerror(ENOMEM));
	if (err == EBADMSG || err == EPROTONOSUPPORT)
		err = 0;
	if (err)
		buf_add_text(restore->error, buf_text(&advice));
	buf_free(&advice);
	return err;
}

/* A value starts with its run's digits, and none is above the last run. */
static int64_t last_run_in(struct sql *sql)
{
	return sql_run(sql, "SELECT max(CAST(value AS INTEGER)) FROM runs", NULL);
}

/* An SPK that was first used after the backup keeps the run from which its life is counted. */
static void copy_first_runs(struct sql *from, struct sql *to)
{
	sqlite3_stmt *rows = sql_query(from, "SELECT key, value FROM runs", NULL);

	while (sql_row(from, rows)) {
		const void *value = sqlite3_column_blob(rows, 1);

		sql_run(to, "INSERT OR IGNORE INTO runs VALUES (?, ?)",
			SQL_VALUES(SQL_TEXT(sql_text(rows, 0)),
				   SQL_BLOB(value, sqlite3_column_bytes(rows, 1))));
	}
}

/* The next run must have a number that none has had, or SRTCP indices repeat (db/key_epoch.h). */
static int carry_runs_over(struct restore *restore)
{
	int64_t at_backup = last_run_in(restore->next);
	int64_t last = lock_read_run(restore->lock_fd);
	int err;

	if (restore->current) {
		int64_t stored = last_run_in(restore->current);

		last = stored > last ? stored : last;
		copy_first_runs(restore->current, restore->next);
		sql_finish(restore->current); /* an empty file has no such table */
	}
	if ((err = sql_finish(restore->next)) != 0)
		return inspect_explain(restore->error, restore->backup, err,
				       restore->next->message);
	restore->result->runs_unknown = last < at_backup;
	if (restore->result->runs_unknown)
		last = at_backup + RUNS_SKIPPED;
	if ((errno = lock_write_run(restore->lock_fd, (uint32_t)last)) != 0)
		return inspect_explain_errno(restore->error, restore->owner.database,
					     "write its lock file");
	return 0;
}

/* Its log goes with it: SQLite would otherwise replay that into the restored file. */
static int keep_previous(struct restore *restore)
{
	const char *database = restore->owner.database;
	char *kept = restore->result->previous;
	char log[SIDE_PATH_SIZE];
	char kept_log[SIDE_PATH_SIZE];
	bool exists = faccessat(AT_FDCWD, database, F_OK, AT_EACCESS) == 0;
	unsigned number = 0;
	struct stat status;

	do {
		if (!text_format(kept, PATH_MAX, "%s.replaced-%u", database, ++number))
			return inspect_explain(restore->error, database, ENAMETOOLONG,
					       strerror(ENAMETOOLONG));
		side_path(kept_log, kept, "-wal");
	} while (lstat(kept, &status) == 0 || lstat(kept_log, &status) == 0);
	/* With a link there is no moment without a store, at which a daemon would make a new one.
	 */
	if ((exists && link(database, kept) != 0 && rename(database, kept) != 0) ||
	    (rename(side_path(log, database, "-wal"), kept_log) != 0 && errno != ENOENT))
		return inspect_explain_errno(restore->error, database, "move it aside");
	unlink(side_path(log, database, "-shm"));
	if (!exists)
		kept[0] = '\0';
	return 0;
}

static void close_databases(struct restore *restore)
{
	sql_close(restore->current);
	sql_close(restore->next);
	restore->current = restore->next = NULL;
}

static int replace_store(struct restore *restore)
{
	int err;

	if ((err = copy_backup(restore)) != 0 || (err = check_backup(restore)) != 0 ||
	    (err = lock_out_daemon(restore)) != 0 || (err = open_current(restore)) != 0)
		return err;
	if (restore->current &&
	    (err = absorb_log(restore, restore->current, restore->owner.database)) != 0)
		return err;
	if ((err = carry_runs_over(restore)) != 0)
		return err;
	close_databases(restore);
	if ((err = keep_previous(restore)) != 0)
		return err;
	return temp_file_commit(&restore->temp, restore->error);
}

int db_restore(const char *database, const char *path, struct db_restored *restored,
	       struct buf *error)
{
	struct restore restore = { .backup = path,
				   .backup_fd = -1,
				   .backup_log_fd = -1,
				   .lock_fd = -1,
				   .result = restored,
				   .error = error };
	int err = owner_find(&restore.owner, database, error);

	*restored = (struct db_restored){ 0 };
	/* Before root gives up the right to read it. */
	if (!err)
		err = open_backup(&restore);
	if (!err)
		err = owner_assume(&restore.owner, error);
	if (!err)
		err = replace_store(&restore);
	close_databases(&restore);
	temp_file_free(&restore.temp);
	owner_leave();

	const int fds[] = { restore.backup_fd, restore.backup_log_fd, restore.lock_fd };

	for (size_t i = 0; i < ARRAY_LEN(fds); i++) {
		if (fds[i] >= 0)
			close(fds[i]);
	}
	return err;
}
