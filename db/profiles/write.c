#include "db/profiles/write.h"

#include <errno.h>

#include "db/profiles/read.h"
#include "lib/base/clock.h"
#include "lib/profile/packed.h"

/* The longest that a call's commit should wait for the write lock. */
#define TRANSACTION_US 2000
#define FEW_ROWS "LIMIT 20"

struct users_edit {
	struct file *file;
	struct sql *sql;
	int64_t generation; /* the one being made */
	int64_t began_us;   /* 0 outside a transaction */
};

static bool is_ok(const struct users_edit *edit)
{
	return edit->sql->code == SQLITE_OK;
}

static void commit(struct users_edit *edit)
{
	if (edit->began_us)
		file_commit(edit->file, edit->sql, FILE_BULK);
	edit->began_us = 0;
}

static void commit_if_long(struct users_edit *edit)
{
	if (edit->began_us && clock_mono_us() - edit->began_us >= TRANSACTION_US)
		commit(edit);
}

/* Returns how many rows it changed. No query may be open, or the log could not be emptied. */
static int modify(struct users_edit *edit, const char *text, const struct sql_value *values)
{
	commit_if_long(edit);
	if (!is_ok(edit))
		return 0;
	if (!edit->began_us) {
		file_begin(edit->file, edit->sql, FILE_BULK);
		edit->began_us = clock_mono_us();
	}
	sql_run(edit->sql, text, values);
	return is_ok(edit) ? sqlite3_changes(edit->sql->handle) : 0;
}

#define SOME_ROWS(table, test) " WHERE id IN (SELECT id FROM " table " WHERE " test " " FEW_ROWS ")"
#define GENERATION_STATEMENTS(table)                                                               \
	{                                                                                          \
		"SELECT EXISTS (SELECT 1 FROM " table " WHERE added >= ?1)"                        \
		" OR EXISTS (SELECT 1 FROM " table " WHERE retired >= ?1)",                        \
			"DELETE FROM " table SOME_ROWS(table, "added >= ?"),                       \
			"UPDATE " table " SET retired = NULL" SOME_ROWS(table, "retired >= ?"),    \
			"DELETE FROM " table SOME_ROWS(table, "retired <= ?")                      \
	}

static const struct {
	const char *has_unfinished, *undo_adding, *undo_retiring, *purge;
} tables[] = { GENERATION_STATEMENTS("user_versions"), GENERATION_STATEMENTS("group_versions") };

static void modify_all(struct users_edit *edit, const char *text, int64_t generation)
{
	while (modify(edit, text, SQL_VALUES(SQL_INT(generation))) > 0)
		continue;
}

/* Takes back what a change that failed, or was killed, had written. */
static void undo_unfinished(struct users_edit *edit)
{
	for (size_t i = 0; i < ARRAY_LEN(tables); i++) {
		if (!sql_run(edit->sql, tables[i].has_unfinished,
			     SQL_VALUES(SQL_INT(edit->generation))))
			continue;
		modify_all(edit, tables[i].undo_adding, edit->generation);
		modify_all(edit, tables[i].undo_retiring, edit->generation);
	}
}

/* A row of the table `writes`. */
struct staged_user {
	struct profile profile;
	int64_t stored_id;
	struct sql_value fingerprint;
	const uint8_t *hashes;
	const char *realm;
};

static void insert_lists(struct users_edit *edit, const struct profile *profile, int64_t id)
{
	for (int list = 0; list < DB_LIST_COUNT; list++) {
		const struct text_list *entries = users_list_of(profile, list);

		for (size_t i = 0; i < entries->count; i++)
			modify(edit, "INSERT OR IGNORE INTO list_entries VALUES (?, ?, ?, ?)",
			       SQL_VALUES(SQL_INT(id), SQL_INT(list), SQL_TEXT(entries->items[i]),
					  SQL_INT(i)));
	}
	if (profile->name)
		modify(edit, "INSERT INTO list_entries VALUES (?, ?, ?, 0)",
		       SQL_VALUES(SQL_INT(id), SQL_INT(USERS_NAME_ENTRY), SQL_TEXT(profile->name)));
}

static void insert_user(struct users_edit *edit, const struct staged_user *write)
{
	static const char insert[] = "INSERT INTO user_versions VALUES (NULL, ?, ?, NULL, ?,"
				     " coalesce(?, (SELECT realm FROM user_versions WHERE id = ?)),"
				     " ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)";
	const struct profile *profile = &write->profile;
	unsigned lists = 0;
	int64_t id;

	for (int list = 0; list < DB_LIST_COUNT; list++)
		if (users_list_of(profile, list)->count)
			lists |= 1U << list;
	modify(edit, insert,
	       SQL_VALUES(SQL_TEXT(profile->mcptt_id), SQL_INT(edit->generation),
			  write->fingerprint, SQL_TEXT(write->realm),
			  SQL_INT(write->hashes ? write->stored_id : 0),
			  SQL_TEXT(profile->designated_device), SQL_TEXT(profile->organization),
			  SQL_INT(profile->enabled), SQL_INT(profile->receive_only),
			  SQL_INT(profile->answer_mode), SQL_INT(profile->floor_priority),
			  SQL_INT(profile->max_calls), SQL_INT(profile->rights), SQL_INT(lists),
			  SQL_INT(profile->max_affiliations), SQL_INT(profile->max_group_calls)));
	id = sqlite3_last_insert_rowid(edit->sql->handle);
	for (size_t i = 0; i < profile->public_ids.count; i++) {
		const uint8_t *hashes =
			write->hashes ? write->hashes + i * sizeof(struct ha1_set) : NULL;

		modify(edit, "INSERT OR IGNORE INTO public_ids VALUES (?, ?, ?, ?)",
		       SQL_VALUES(SQL_INT(id), SQL_TEXT(profile->public_ids.items[i]), SQL_INT(i),
				  SQL_BLOB(hashes, sizeof(struct ha1_set))));
	}
	insert_lists(edit, profile, id);
}

static void write_user(struct users_edit *edit, sqlite3_stmt *row)
{
	const void *packed = sqlite3_column_blob(row, 2);
	struct staged_user write = {
		.stored_id = sqlite3_column_int64(row, 1),
		.fingerprint = SQL_BLOB(sqlite3_column_blob(row, 3), sqlite3_column_bytes(row, 3)),
		.hashes = sqlite3_column_blob(row, 4),
		.realm = (const char *)sqlite3_column_text(row, 5),
	};

	if (write.stored_id || !packed)
		modify(edit,
		       "UPDATE user_versions SET retired = ? WHERE mcptt_id = ? AND retired IS "
		       "NULL",
		       SQL_VALUES(SQL_INT(edit->generation), SQL_TEXT(sql_text(row, 0))));
	if (packed && profile_unpack(packed, &write.profile) != 0)
		sql_fail(edit->sql, SQLITE_NOMEM, "out of memory");
	else if (packed)
		insert_user(edit, &write);
	profile_free(&write.profile);
}

static void write_groups(struct users_edit *edit, struct sql *writes)
{
	sqlite3_stmt *rows = sql_query(writes, "SELECT * FROM group_writes", NULL);

	while (is_ok(edit) && sql_row(writes, rows)) {
		struct sql_value group_id = SQL_TEXT(sql_text(rows, 0));

		modify(edit,
		       "UPDATE group_versions SET retired = ? WHERE group_id = ? AND retired IS "
		       "NULL",
		       SQL_VALUES(SQL_INT(edit->generation), group_id));
		if (sqlite3_column_type(rows, 1) != SQLITE_NULL)
			modify(edit, "INSERT INTO group_versions VALUES (NULL, ?, ?, NULL, ?, ?)",
			       SQL_VALUES(group_id, SQL_INT(edit->generation),
					  SQL_INT(sqlite3_column_int64(rows, 2)),
					  SQL_TEXT(sql_text(rows, 1))));
	}
}

#define SOURCE_VALUES(source)                                                                      \
	SQL_INT((source).is_set),                                                                  \
		SQL_BLOB((source).has_digest ? (source).digest : NULL, USERS_DIGEST_SIZE)

static void publish(struct users_edit *edit, const struct users_change *change)
{
	static const char has_same_sources[] =
		"SELECT (NOT ? OR source_digest IS ?) AND (NOT ? OR groups_digest IS ?) FROM state";

	/* With nothing to write, a full disk or a lock is no reason to fail. */
	if (!change->has_users && !change->has_groups &&
	    sql_run(edit->sql, has_same_sources,
		    SQL_VALUES(SOURCE_VALUES(change->users_source),
			       SOURCE_VALUES(change->groups_source))))
		return;
	modify(edit,
	       "UPDATE state SET generation = ?, user_count = user_count + ?,"
	       " source_digest = iif(?, ?, source_digest), groups_digest = iif(?, ?, "
	       "groups_digest)",
	       SQL_VALUES(SQL_INT(edit->generation), SQL_INT(change->growth),
			  SOURCE_VALUES(change->users_source),
			  SOURCE_VALUES(change->groups_source)));
}

int users_explain_scratch(struct sql *scratch, struct buf *error)
{
	int err = sql_finish(scratch);

	if (err == ENOMEM)
		buf_add_text(error, "out of memory");
	else
		buf_printf(error,
			   "cannot use a temporary file: %s. Set TMPDIR to a folder with room",
			   scratch->message);
	return err;
}

int users_write(struct file *file, struct sql *sql, const struct users_change *change,
		struct buf *error)
{
	struct users_edit edit = { .file = file, .sql = sql, .generation = change->generation + 1 };
	/* In this order, the rows of one transaction share their pages. */
	sqlite3_stmt *rows =
		sql_query(change->writes, "SELECT * FROM writes ORDER BY mcptt_id", NULL);
	int err;

	if (sql_run(sql, "SELECT generation FROM state", NULL) != change->generation)
		sql_fail(sql, SQLITE_ABORT, "the users changed meanwhile; try again");
	undo_unfinished(&edit);
	while (is_ok(&edit) && sql_row(change->writes, rows))
		write_user(&edit, rows);
	write_groups(&edit, change->writes);
	if (change->writes->code == SQLITE_OK)
		publish(&edit, change);
	commit(&edit);
	err = file_finish(file, sql, error);
	return err || change->writes->code == SQLITE_OK
		       ? err
		       : users_explain_scratch(change->writes, error);
}

int users_purge(struct file *file, struct sql *sql, int64_t generation)
{
	struct users_edit edit = { .file = file, .sql = sql };

	for (size_t i = 0; i < ARRAY_LEN(tables); i++)
		modify_all(&edit, tables[i].purge, generation);
	commit(&edit);
	return file_finish(file, sql, NULL);
}
