#include "db/sqlite/sql.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"

void sql_fail(struct sql *sql, int code, const char *message)
{
	if (sql->code != SQLITE_OK)
		return;
	sql->code = code;
	text_copy(sql->message, sizeof(sql->message), message);
}

static void check(struct sql *sql, int code)
{
	int system_error;

	if (code == SQLITE_OK || sql->code != SQLITE_OK)
		return;
	sql_fail(sql, code, sqlite3_errmsg(sql->handle));
	system_error = sqlite3_system_errno(sql->handle);
	if (system_error && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN))
		text_format(sql->message, sizeof(sql->message), "%s (%s)", sqlite3_errstr(code),
			    strerror(system_error));
}

struct sql *sql_open(const char *path, int busy_timeout_ms)
{
	struct sql *sql = calloc(1, sizeof(*sql));

	if (!sql)
		return NULL;
	check(sql, sqlite3_open_v2(path, &sql->handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
				   NULL));
	if (sql->code == SQLITE_OK) {
		sqlite3_busy_timeout(sql->handle, busy_timeout_ms);
		sqlite3_db_config(sql->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
	}
	return sql;
}

void sql_close(struct sql *sql)
{
	if (!sql)
		return;
	for (size_t i = 0; i < sql->statement_count; i++)
		sqlite3_finalize(sql->statements[i].prepared);
	sqlite3_close(sql->handle);
	free(sql);
}

static sqlite3_stmt *prepare(struct sql *sql, const char *text)
{
	sqlite3_stmt *prepared = NULL;

	for (size_t i = 0; i < sql->statement_count; i++)
		if (sql->statements[i].text == text)
			return sql->statements[i].prepared;
	if (sql->statement_count == SQL_MAX_STATEMENTS) {
		sql_fail(sql, SQLITE_INTERNAL, "too many prepared statements");
		return NULL;
	}
	check(sql, sqlite3_prepare_v3(sql->handle, text, -1, SQLITE_PREPARE_PERSISTENT, &prepared,
				      NULL));
	if (prepared) {
		sql->statements[sql->statement_count].text = text;
		sql->statements[sql->statement_count++].prepared = prepared;
	}
	return prepared;
}

static int bind_value(sqlite3_stmt *statement, int place, const struct sql_value *value)
{
	if (value->type == SQLITE_INTEGER)
		return sqlite3_bind_int64(statement, place, value->number);
	if (value->type == SQLITE_TEXT)
		return sqlite3_bind_text(statement, place, value->bytes, -1, SQLITE_STATIC);
	return sqlite3_bind_blob64(statement, place, value->bytes, (uint64_t)value->number,
				   SQLITE_STATIC);
}

sqlite3_stmt *sql_query(struct sql *sql, const char *text, const struct sql_value *values)
{
	sqlite3_stmt *statement = sql->code == SQLITE_OK ? prepare(sql, text) : NULL;

	if (!statement)
		return NULL;
	sqlite3_reset(statement);
	for (int i = 0; values && values[i].type; i++)
		check(sql, bind_value(statement, i + 1, &values[i]));
	return statement;
}

bool sql_row(struct sql *sql, sqlite3_stmt *statement)
{
	int code;

	if (sql->code != SQLITE_OK)
		return false;
	code = sqlite3_step(statement);
	if (code != SQLITE_ROW && code != SQLITE_DONE)
		check(sql, code);
	return code == SQLITE_ROW;
}

const char *sql_text(sqlite3_stmt *statement, int column)
{
	const char *text = (const char *)sqlite3_column_text(statement, column);

	return text ? text : "";
}

int64_t sql_run(struct sql *sql, const char *text, const struct sql_value *values)
{
	sqlite3_stmt *statement = sql_query(sql, text, values);
	int64_t first;

	if (!sql_row(sql, statement))
		return 0;
	first = sqlite3_column_int64(statement, 0);
	while (sql_row(sql, statement))
		continue;
	return first;
}

void sql_script(struct sql *sql, const char *text)
{
	if (sql->code == SQLITE_OK)
		check(sql, sqlite3_exec(sql->handle, text, NULL, NULL, NULL));
}

int sql_finish(struct sql *sql)
{
	int code = sql->code;

	for (size_t i = 0; i < sql->statement_count; i++)
		if (sqlite3_stmt_busy(sql->statements[i].prepared))
			sqlite3_reset(sql->statements[i].prepared);
	if (sql->handle && !sqlite3_get_autocommit(sql->handle))
		sqlite3_exec(sql->handle, "ROLLBACK", NULL, NULL, NULL);
	sql->code = SQLITE_OK;
	switch (code) {
	case SQLITE_OK:
		return 0;
	case SQLITE_BUSY:
		return EBUSY;
	case SQLITE_FULL:
		return ENOSPC;
	case SQLITE_NOMEM:
		return ENOMEM;
	case SQLITE_CORRUPT:
	case SQLITE_NOTADB:
		return EBADMSG;
	default:
		return EIO;
	}
}
