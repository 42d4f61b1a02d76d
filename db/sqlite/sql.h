/*
 * One thread's connection to SQLite. The first error sticks and makes later statements do nothing,
 * so a caller runs a series of them and checks once, with sql_finish.
 */
#ifndef DB_SQLITE_SQL_H
#define DB_SQLITE_SQL_H

#include <sqlite3.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SQL_MAX_STATEMENTS 48

struct sql {
	sqlite3 *handle;
	int code;          /* SQLITE_OK, or the first error */
	char message[200]; /* of the last error; it outlasts sql_finish */
	struct {
		const char *text;
		sqlite3_stmt *prepared;
	} statements[SQL_MAX_STATEMENTS];
	size_t statement_count;
};

struct sql_value {
	int type;
	const void *bytes;
	int64_t number;
};

/* Nothing is copied. A NULL text or blob is SQL's NULL. */
#define SQL_TEXT(text) ((struct sql_value){ SQLITE_TEXT, (text), 0 })
#define SQL_BLOB(bytes, len) ((struct sql_value){ SQLITE_BLOB, (bytes), (int64_t)(len) })
#define SQL_INT(number) ((struct sql_value){ SQLITE_INTEGER, NULL, (int64_t)(number) })
#define SQL_VALUES(...) ((const struct sql_value[]){ __VA_ARGS__, { 0 } })

/* The file must exist. Returns NULL when out of memory; any other error sticks. */
struct sql *sql_open(const char *path, int busy_timeout_ms);
/* Never writes to the file. */
void sql_close(struct sql *sql);

/*
 * Starts a statement, which is prepared once and then found by the address of its text: that must
 * be static. `values` is SQL_VALUES(...) or NULL. The result is for sql_row.
 */
sqlite3_stmt *sql_query(struct sql *sql, const char *text, const struct sql_value *values);
bool sql_row(struct sql *sql, sqlite3_stmt *statement);
/* "" for NULL. Valid until the next row. */
const char *sql_text(sqlite3_stmt *statement, int column);

/* Runs a statement to its end, and returns the first column of its first row, or 0. */
int64_t sql_run(struct sql *sql, const char *text, const struct sql_value *values);
/* Several statements, used once. */
void sql_script(struct sql *sql, const char *text);

/* Makes an error of the caller's own stick, unless one does already. */
void sql_fail(struct sql *sql, int code, const char *message);

/*
 * Ends every statement, rolls back what was not committed, and clears the error. Returns 0, EBUSY,
 * ENOSPC, ENOMEM, EIO, or EBADMSG for a corrupt file.
 */
int sql_finish(struct sql *sql);

#endif
