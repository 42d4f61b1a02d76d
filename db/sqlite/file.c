#include "db/sqlite/file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/stat.h>
#include <unistd.h>

#include "db/sqlite/inspect.h"
#include "db/sqlite/lock.h"
#include "db/sqlite/schema.h"
#include "db/sqlite/side_path.h"
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/base/worker.h"

/* A larger file has its pages checked after start-up, which would otherwise wait for that. */
#define CHECK_AT_OPEN_MAX_BYTES (16 << 20)
#define CHECKPOINT_INTERVAL_MS 2000
#define CHECKPOINT_PAGES 4000
#define OPEN_BUSY_TIMEOUT_MS 2000
#define CHECKPOINT_BUSY_TIMEOUT_MS 3

/* A lock that is granted in the order of asking, which a mutex does not promise. */
struct ticket_lock {
	pthread_mutex_t mutex;
	pthread_cond_t changed;
	uint64_t next;
	uint64_t serving;
};

struct file {
	char path[PATH_MAX];
	int lock_fd;
	bool pages_checked;
	atomic_bool corrupt;

	struct ticket_lock bulk; /* taken before `writing` */
	struct ticket_lock writing;

	struct sql *sql; /* the checkpoint thread's */
	pthread_t thread;
	bool started;
	int wake_fd;
	atomic_bool stopping;
	atomic_bool log_in_use;
};

static void ticket_lock_acquire(struct ticket_lock *lock)
{
	pthread_mutex_lock(&lock->mutex);
	for (uint64_t ticket = lock->next++; ticket != lock->serving;)
		pthread_cond_wait(&lock->changed, &lock->mutex);
	pthread_mutex_unlock(&lock->mutex);
}

static void ticket_lock_release(struct ticket_lock *lock)
{
	pthread_mutex_lock(&lock->mutex);
	lock->serving++;
	pthread_cond_broadcast(&lock->changed);
	pthread_mutex_unlock(&lock->mutex);
}

void file_begin(struct file *file, struct sql *sql, enum file_work work)
{
	if (work == FILE_BULK)
		ticket_lock_acquire(&file->bulk);
	ticket_lock_acquire(&file->writing);
	if (file->corrupt)
		sql_fail(sql, SQLITE_CORRUPT, "damage was found earlier");
	sql_run(sql, "BEGIN IMMEDIATE", NULL);
}

void file_commit(struct file *file, struct sql *sql, enum file_work work)
{
	sql_run(sql, "COMMIT", NULL);
	if (!sqlite3_get_autocommit(sql->handle))
		sqlite3_exec(sql->handle, "ROLLBACK", NULL, NULL, NULL);
	ticket_lock_release(&file->writing);
	if (work == FILE_BULK)
		ticket_lock_release(&file->bulk);
}

int file_finish(struct file *file, struct sql *sql, struct buf *error)
{
	int err = sql_finish(sql);

	if (err == EBADMSG && !atomic_exchange(&file->corrupt, true)) {
		struct buf advice = { 0 };

		inspect_explain(&advice, file->path, err, sql->message);
		log_event(LEVEL_ERROR, "store_corrupt", LOG_TEXT("reason", buf_text(&advice)));
		buf_free(&advice);
	}
	return error ? inspect_explain(error, file->path, err, sql->message) : err;
}

bool file_is_corrupt(const struct file *file)
{
	return file->corrupt;
}

/*
 * Copies the log into the file and empties it, which also erases deleted keys from both. Most of
 * the copying and waiting for the disk is done in a first pass, while calls go on writing.
 */
static void checkpoint(struct file *file)
{
	sqlite3 *handle = file->sql->handle;
	int logged = 0;
	int copied = 0;

	ticket_lock_acquire(&file->bulk);
	if (!file->corrupt && sqlite3_wal_checkpoint_v2(handle, NULL, SQLITE_CHECKPOINT_PASSIVE,
							&logged, &copied) == SQLITE_OK) {
		ticket_lock_acquire(&file->writing);
		if (sqlite3_wal_checkpoint_v2(handle, NULL, SQLITE_CHECKPOINT_TRUNCATE, &logged,
					      &copied) == SQLITE_OK)
			file->log_in_use = false;
		ticket_lock_release(&file->writing);
	}
	ticket_lock_release(&file->bulk);
}

static void *run_checkpoints(void *argument)
{
	struct file *file = argument;
	struct pollfd wake = { .fd = file->wake_fd, .events = POLLIN };
	eventfd_t ignored;

	/* Until this is over there is no checkpoint, so a damaged file stays as it is. */
	if (!file->pages_checked) {
		inspect_pages(file->sql);
		file_finish(file, file->sql, NULL);
	}
	ticket_lock_release(&file->bulk);
	while (!file->stopping) {
		poll(&wake, 1, CHECKPOINT_INTERVAL_MS);
		eventfd_read(file->wake_fd, &ignored);
		if (file->log_in_use)
			checkpoint(file);
		/* If the log could not be emptied, every commit asks again. */
		if (file->log_in_use && !file->stopping)
			poll(NULL, 0, CHECKPOINT_INTERVAL_MS / 10);
	}
	return NULL;
}

static int after_commit(void *argument, UNUSED sqlite3 *handle, UNUSED const char *name, int pages)
{
	struct file *file = argument;

	file->log_in_use = true;
	if (pages >= CHECKPOINT_PAGES)
		eventfd_write(file->wake_fd, 1);
	return SQLITE_OK;
}

int file_connect(struct file *file, struct sql **sqlp, int busy_timeout_ms, struct buf *error)
{
	struct sql *sql = sql_open(file->path, OPEN_BUSY_TIMEOUT_MS);
	int err;

	if (!sql)
		return ENOMEM;
	/* The query opens the log now: later there may be no descriptor to spare. */
	sql_script(sql, "PRAGMA synchronous = NORMAL; PRAGMA secure_delete = ON;"
			"PRAGMA foreign_keys = ON; PRAGMA temp_store = MEMORY;"
			"PRAGMA journal_mode = WAL; SELECT count(*) FROM sqlite_schema");
	if ((err = file_finish(file, sql, error)) != 0) {
		sql_close(sql);
		return err;
	}
	sqlite3_busy_timeout(sql->handle, busy_timeout_ms);
	sqlite3_wal_hook(sql->handle, after_commit, file); /* in place of SQLite's checkpoints */
	*sqlp = sql;
	return 0;
}

/* A log without a database is left over from one that was removed, and must not be replayed. */
static int create_if_missing(const char *path, struct buf *error)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
	char log_path[PATH_MAX];

	if (fd < 0)
		return errno == EEXIST ? 0
				       : inspect_explain_errno(error, path, "create the database");
	close(fd);
	if (text_format(log_path, sizeof(log_path), "%s-wal", path))
		unlink(log_path);
	return 0;
}

static int find_existing(const char *path, char resolved[PATH_MAX], off_t *size, struct buf *error)
{
	struct stat status;

	if (!realpath(path, resolved) || stat(resolved, &status) != 0 ||
	    faccessat(AT_FDCWD, resolved, R_OK | W_OK, AT_EACCESS) != 0)
		return inspect_explain_errno(error, path, "open the database");
	if (!S_ISREG(status.st_mode)) {
		buf_printf(error, "%s: the database must be a regular file", path);
		return EINVAL;
	}
	*size = status.st_size;
	return 0;
}

static int lock_out_others(struct file *file, struct buf *error)
{
	int err = lock_take(file->path, &file->lock_fd, error);

	if (err == EBUSY)
		buf_printf(error,
			   "%s: another mcpttd is using this database. Stop it, or set "
			   "\"database\" to another file",
			   file->path);
	return err;
}

uint32_t file_read_run(struct file *file)
{
	return lock_read_run(file->lock_fd);
}

int file_note_run(struct file *file, uint32_t run)
{
	int err = lock_write_run(file->lock_fd, run);

	if (!err)
		return 0;
	log_event(LEVEL_ERROR, "store_run_not_noted", LOG_TEXT("reason", strerror(err)));
	return EIO;
}

static int make_private(const struct file *file, struct buf *error)
{
	static const char *const suffixes[] = { "", "-wal", "-shm" };

	for (size_t i = 0; i < ARRAY_LEN(suffixes); i++) {
		char path[SIDE_PATH_SIZE];
		struct stat status;

		side_path(path, file->path, suffixes[i]);
		if (stat(path, &status) == 0 && (status.st_mode & 077) && chmod(path, 0600) != 0)
			return inspect_explain_errno(error, path,
						     "set mode 0600, which its keys need");
	}
	return 0;
}

static int prepare(struct file *file, const char *path, struct buf *error)
{
	off_t size = 0;
	int err;

	if ((file->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
		return errno;
	if ((err = create_if_missing(path, error)) != 0 ||
	    (err = find_existing(path, file->path, &size, error)) != 0 ||
	    (err = lock_out_others(file, error)) != 0)
		return err;
	file->pages_checked = size <= CHECK_AT_OPEN_MAX_BYTES;
	if ((err = inspect_file(file->path, file->pages_checked, error)) != 0 ||
	    (err = make_private(file, error)) != 0 ||
	    (err = file_connect(file, &file->sql, OPEN_BUSY_TIMEOUT_MS, error)) != 0)
		return err;
	schema_migrate(file->sql, &schema_current);
	sqlite3_busy_timeout(file->sql->handle, CHECKPOINT_BUSY_TIMEOUT_MS);
	return file_finish(file, file->sql, error);
}

int file_open(struct file **filep, const char *path, struct buf *error)
{
	struct file *file = calloc(1, sizeof(*file));
	int err;

	if (!file)
		return ENOMEM;
	file->lock_fd = -1;
	file->log_in_use = true;
	file->bulk =
		(struct ticket_lock){ PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0, 0 };
	file->writing =
		(struct ticket_lock){ PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0, 0 };
	if ((err = prepare(file, path, error)) != 0) {
		file_close(file);
		return err;
	}
	*filep = file;
	return 0;
}

int file_start(struct file *file)
{
	int err;

	ticket_lock_acquire(&file->bulk); /* for the thread, which releases it */
	err = thread_start(&file->thread, "db-checkpoint", run_checkpoints, file);
	file->started = err == 0;
	if (err)
		ticket_lock_release(&file->bulk);
	return err;
}

void file_close(struct file *file)
{
	if (!file)
		return;
	if (file->started) {
		file->stopping = true;
		eventfd_write(file->wake_fd, 1);
		pthread_join(file->thread, NULL);
		if (!file->corrupt)
			sqlite3_db_config(file->sql->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0,
					  NULL);
	}
	sql_close(file->sql);
	if (file->wake_fd >= 0)
		close(file->wake_fd);
	if (file->lock_fd >= 0)
		close(file->lock_fd);
	free(file);
}

int file_check(const char *path, struct buf *error)
{
	char resolved[PATH_MAX];
	off_t size;
	int err;

	if (access(path, F_OK) != 0 && errno == ENOENT) {
		text_copy(resolved, sizeof(resolved), path);
		if (faccessat(AT_FDCWD, dirname(resolved), W_OK | X_OK, AT_EACCESS) != 0)
			return inspect_explain_errno(error, path, "create the database");
		return 0;
	}
	if ((err = find_existing(path, resolved, &size, error)) != 0)
		return err;
	return inspect_file(resolved, true, error);
}
