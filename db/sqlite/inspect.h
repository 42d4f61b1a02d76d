/* Decides whether a file is a sound database of ours, without changing it. */
#ifndef DB_SQLITE_INSPECT_H
#define DB_SQLITE_INSPECT_H

#include "db/sqlite/sql.h"
#include "lib/base/buf.h"

/* The path is absolute, and exists. `thorough` reads every page. */
int inspect_file(const char *path, bool thorough, struct buf *error);

/* sql_open, for reading a file that inspect_file has passed. */
struct sql *inspect_open(const char *path);

/* Reads every page. Damage sticks as an error. */
void inspect_pages(struct sql *sql);

/* An error sticks if the file is not a store. */
int64_t inspect_user_count(struct sql *sql);

/* Adds a failure of sql_finish to `error`, with what to do about it. Returns err. */
int inspect_explain(struct buf *error, const char *path, int err, const char *message);
/* The same for a system call that failed: "PATH: cannot ACTION: REASON". Returns errno. */
int inspect_explain_errno(struct buf *error, const char *path, const char *action);

#endif
