#include "db/sqlite/inspect.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>

#include "db/sqlite/schema.h"
#include "lib/base/text.h"

#define BUSY_TIMEOUT_MS 2000

int inspect_explain(struct buf *error, const char *path, int err, const char *message)
{
	if (err == EBADMSG)
		buf_printf(error,
			   "%s: the database is corrupt, or is not a database (%s). It was left "
			   "as it is. Restore a backup, or move it aside with its -wal and -shm "
			   "files to start with an empty one",
			   path, message);
	else if (err == EBUSY)
		buf_printf(error, "%s: %s. End the other program's transaction and try again", path,
			   message);
	else if (err)
		buf_printf(error, "%s: %s", path, message);
	return err;
}

int inspect_explain_errno(struct buf *error, const char *path, const char *action)
{
	int err = errno;

	buf_printf(error, "%s: cannot %s: %s", path, action, strerror(err));
	return err;
}

int64_t inspect_user_count(struct sql *sql)
{
	return sql_run(sql, "SELECT user_count FROM state", NULL);
}

void inspect_pages(struct sql *sql)
{
	sqlite3_stmt *check = sql_query(sql, "PRAGMA quick_check(1)", NULL);
	const char *finding;
	const char *last_line;

	if (!sql_row(sql, check))
		return;
	finding = sql_text(check, 0);
	last_line = strrchr(finding, '\n');
	if (strcmp(finding, "ok") != 0)
		sql_fail(sql, SQLITE_CORRUPT, last_line ? last_line + 1 : finding);
	sqlite3_reset(check);
}

static off_t size_of(const char *path, const char *suffix)
{
	char name[PATH_MAX];
	struct stat status;

	text_format(name, sizeof(name), "%s%s", path, suffix);
	return stat(name, &status) == 0 ? status.st_size : 0;
}

static int judge(struct sql *sql, const char *path, bool thorough, struct buf *error)
{
	int64_t application = sql_run(sql, "PRAGMA application_id", NULL);
	int64_t version = sql_run(sql, "PRAGMA user_version", NULL);
	int64_t objects = sql_run(sql, "SELECT count(*) FROM sqlite_schema", NULL);
	bool is_empty = !application && !version && !objects;

	if (sql->code == SQLITE_OK && !is_empty &&
	    (application != SCHEMA_APPLICATION_ID || version < 1)) {
		buf_printf(error,
			   "%s: this SQLite database belongs to another program. It was left as "
			   "it is. Set \"database\" to another file",
			   path);
		return EMEDIUMTYPE;
	}
	if (version > schema_current.version) {
		buf_printf(error,
			   "%s: the database has format version %" PRId64 ", from a newer mcpttd; "
			   "this one reads up to version %d. It was left as it is. Run the newer "
			   "mcpttd, or restore a backup from before the upgrade",
			   path, version, schema_current.version);
		return EPROTONOSUPPORT;
	}
	if (thorough || version < schema_current.version)
		inspect_pages(sql);
	return inspect_explain(error, path, sql_finish(sql), sql->message);
}

struct sql *inspect_open(const char *path)
{
	bool has_log = size_of(path, "-wal") > 0;
	struct sql *sql = sql_open(path, BUSY_TIMEOUT_MS);

	/* With nothing to copy into the file, this only removes the side files that reading made.
	 */
	if (sql && !has_log && sql->code == SQLITE_OK)
		sqlite3_db_config(sql->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
	return sql;
}

int inspect_file(const char *path, bool thorough, struct buf *error)
{
	struct sql *sql;
	int err;

	/* SQLite would take this for a new database, and delete the log. */
	if (size_of(path, "-wal") > 0 && size_of(path, "") == 0)
		return inspect_explain(error, path, EBADMSG,
				       "it is empty, but its -wal file is not");
	if (!(sql = inspect_open(path)))
		return inspect_explain(error, path, ENOMEM, strerror(ENOMEM));
	err = judge(sql, path, thorough, error);
	sql_close(sql);
	return err;
}
