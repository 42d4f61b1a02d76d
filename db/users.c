/* Looks users up, on the mailbox's thread. db/users_jobs.c changes them. */
#include "db/users.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/internal.h"
#include "db/profiles/read.h"
#include "db/profiles/source.h"
#include "db/sqlite/file.h"
#include "lib/base/log.h"

struct user_reader {
	struct sql *sql;
	_Atomic uint64_t errors;
};

int user_reader_open(struct user_reader **readerp, struct file *file, struct buf *error)
{
	struct user_reader *reader = calloc(1, sizeof(*reader));
	int err = reader ? file_connect(file, &reader->sql, 0, error) : ENOMEM;

	if (err)
		free(reader);
	else
		*readerp = reader;
	return err;
}

void user_reader_close(struct user_reader *reader)
{
	if (reader)
		sql_close(reader->sql);
	free(reader);
}

uint64_t user_reader_errors(const struct user_reader *reader)
{
	return reader->errors;
}

static int end_lookup(struct db *db, bool found)
{
	struct user_reader *reader = db->reader;

	if (file_finish(db->file, reader->sql, NULL) == 0)
		return found ? 0 : ENOENT;
	reader->errors++;
	log_limited(LEVEL_ERROR, "store_read_failed", LOG_TEXT("reason", reader->sql->message));
	return EIO;
}

int db_user_find(struct db *db, const char *mcptt_id, struct db_user *user)
{
	return end_lookup(db, users_find(db->reader->sql, mcptt_id, user));
}

int db_user_find_by_public_id(struct db *db, const char *public_id, struct db_user *user)
{
	return end_lookup(db, users_find_by_public_id(db->reader->sql, public_id, user));
}

int db_user_list_admits(struct db *db, const struct db_user *user, enum db_list list,
			const char *other)
{
	if (!(user->lists & (1U << list)))
		return 0;
	return end_lookup(db, users_list_admits(db->reader->sql, user->mcptt_id, list, other));
}

int db_user_find_ha1(struct db *db, const char *public_id, struct ha1_set *hashes)
{
	return end_lookup(db, users_find_ha1(db->reader->sql, public_id, hashes));
}

static bool comes_from(struct db *db, const char *query, const char *path)
{
	uint8_t digest[USERS_DIGEST_SIZE];
	bool same = users_source_digest(path, db->realm, digest) &&
		    sql_run(db->reader->sql, query, SQL_VALUES(SQL_BLOB(digest, sizeof(digest))));

	return file_finish(db->file, db->reader->sql, NULL) == 0 && same;
}

bool db_users_come_from(struct db *db, const char *path)
{
	return comes_from(db, "SELECT source_digest IS ? FROM state", path);
}

bool db_groups_come_from(struct db *db, const char *path)
{
	return comes_from(db, "SELECT groups_digest IS ? FROM state", path);
}

void users_warn_of_other_realm(struct db *db)
{
	/* The oldest hashes are the ones that a change of domain would have left behind. */
	static const char query[] =
		"SELECT realm FROM user_versions INDEXED BY users_by_added"
		" WHERE realm IS NOT NULL AND retired IS NULL"
		" AND (SELECT source_digest FROM state) IS NULL ORDER BY added LIMIT 1";
	sqlite3_stmt *row = sql_query(db->reader->sql, query, NULL);

	if (sql_row(db->reader->sql, row) && strcmp(sql_text(row, 0), db->realm) != 0)
		log_event(LEVEL_WARNING, "passwords_need_setting",
			  LOG_TEXT("hashed_for", sql_text(row, 0)), LOG_TEXT("domain", db->realm));
	file_finish(db->file, db->reader->sql, NULL);
}
