/* The database file: who may have it, its write lock, and its checkpoints. */
#ifndef DB_SQLITE_FILE_H
#define DB_SQLITE_FILE_H

#include "db/sqlite/sql.h"
#include "lib/base/buf.h"

struct file;

/* Locks, inspects, and creates or migrates. Nothing is written to a file that is refused. */
int file_open(struct file **filep, const char *path, struct buf *error);
/* Starts the checkpoints, once start-up has found nothing wrong. */
int file_start(struct file *file);
/* Close the connections first. */
void file_close(struct file *file);

int file_check(const char *path, struct buf *error);

int file_connect(struct file *file, struct sql **sqlp, int busy_timeout_ms, struct buf *error);

/* The rest is safe on any thread. */

/*
 * The number of the last run, or 0. It is kept in the lock file, where it can be overwritten, and
 * forced to the disk, while the database is locked or the disk is full. A failure is logged.
 */
uint32_t file_read_run(struct file *file);
int file_note_run(struct file *file, uint32_t run);

/* sql_finish. Corruption is logged, and ends all writing. `error` may be NULL. */
int file_finish(struct file *file, struct sql *sql, struct buf *error);
bool file_is_corrupt(const struct file *file);

enum file_work {
	FILE_LIVE, /* a call may be waiting for it */
	FILE_BULK  /* one of many short transactions; it also gives way to checkpoints */
};

/* A write transaction. Our threads queue for it, so only another process can make one fail busy. */
void file_begin(struct file *file, struct sql *sql, enum file_work work);
/* Commits unless an error sticks, which it leaves for file_finish. */
void file_commit(struct file *file, struct sql *sql, enum file_work work);

#endif
