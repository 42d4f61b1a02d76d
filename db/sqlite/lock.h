/*
 * The lock file beside a database. It keeps a second daemon out, and holds the number of the last
 * run. It is a file of its own, because closing any descriptor of the database drops SQLite's
 * locks on it.
 */
#ifndef DB_SQLITE_LOCK_H
#define DB_SQLITE_LOCK_H

#include <stdint.h>

#include "lib/base/buf.h"

#define LOCK_SUFFIX "-lock"

/* Closing *fdp lets go. EBUSY, which adds nothing to `error`: another process holds it. */
int lock_take(const char *database, int *fdp, struct buf *error);

/* 0 if there is none. */
uint32_t lock_read_run(int fd);
/* Forces it to the disk. */
int lock_write_run(int fd, uint32_t run);

#endif
