#include "db/sqlite/users_write.h"

#include <errno.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <string.h>

#include "db/live/fields.h"
#include "db/sqlite/users_read.h"
#include "lib/base/clock.h"
#include "lib/base/text.h"

/* The longest that a call's commit should wait for its turn. */
#define TRANSACTION_US 2000
#define FEW_ROWS "LIMIT 20"

struct edit {
	struct file *file;
	struct sql *sql;
	struct users_change *change;
	struct buf *error;
	int refusal;        /* the change itself is at fault, and `error` says how */
	int64_t generation; /* the one being made */
	int64_t began_us;   /* 0 outside a transaction */
};

static bool is_going(const struct edit *edit)
{
	return !edit->refusal && edit->sql->code == SQLITE_OK;
}

static void commit(struct edit *edit)
{
	if (edit->began_us)
		file_commit(edit->file, edit->sql, FILE_BULK);
	edit->began_us = 0;
}

static void commit_if_long(struct edit *edit)
{
	if (edit->began_us && clock_mono_us() - edit->began_us >= TRANSACTION_US)
		commit(edit);
}

/* Returns how many rows it changed. No query may be open, or the log could not be emptied. */
static int modify(struct edit *edit, const char *text, const struct sql_value *values)
{
	commit_if_long(edit);
	if (!is_going(edit))
		return 0;
	if (!edit->began_us) {
		file_begin(edit->file, edit->sql, FILE_BULK);
		edit->began_us = clock_mono_us();
	}
	sql_run(edit->sql, text, values);
	return is_going(edit) ? sqlite3_changes(edit->sql->handle) : 0;
}

#define SOME_ROWS_WHERE(test) "id IN (SELECT id FROM user_versions WHERE " test " " FEW_ROWS ")"

static void modify_all(struct edit *edit, const char *text, int64_t generation)
{
	while (modify(edit, text, SQL_VALUES(SQL_INT(generation))) > 0)
		continue;
}

/* Takes back what a change that failed, or was killed, had written. */
static void undo_unfinished(struct edit *edit)
{
	static const char any[] = "SELECT EXISTS (SELECT 1 FROM user_versions WHERE added >= ?1)"
				  " OR EXISTS (SELECT 1 FROM user_versions WHERE retired >= ?1)";

	if (!sql_run(edit->sql, any, SQL_VALUES(SQL_INT(edit->generation))))
		return;
	modify_all(edit, "DELETE FROM user_versions WHERE " SOME_ROWS_WHERE("added >= ?"),
		   edit->generation);
	modify_all(edit,
		   "UPDATE user_versions SET retired = NULL WHERE " SOME_ROWS_WHERE("retired >= ?"),
		   edit->generation);
}

static void add_list(struct buf *all, const struct text_list *list)
{
	fields_add_int(all, (int64_t)list->count);
	for (size_t i = 0; i < list->count; i++)
		fields_add_text(all, list->items[i]);
}

/* Tells whether a profile has changed. It gives away no more of a password than its HA1 does. */
static bool take_fingerprint(uint8_t out[HA1_MAX_SIZE], const struct profile *profile,
			     const char *realm)
{
	struct buf all = { 0 };
	bool ok;

	buf_printf(&all, "%d %d %d %u %u %u", profile->enabled, profile->receive_only,
		   profile->answer_mode, profile->floor_priority, profile->max_calls,
		   profile->rights);
	fields_add_text(&all, NULL);
	fields_add_text(&all, realm);
	fields_add_text(&all, profile->mcptt_id);
	fields_add_text(&all, profile->password);
	fields_add_text(&all, profile->designated_device);
	fields_add_text(&all, profile->organization);
	add_list(&all, &profile->public_ids);
	for (int list = 0; list < DB_LIST_COUNT; list++)
		add_list(&all, users_list_of(profile, list));
	/* Last, and only if set, so that the stored fingerprints of users without one hold. */
	if (profile->name)
		fields_add_text(&all, profile->name);
	ok = !all.failed && EVP_Digest(all.data, all.len, out, NULL, EVP_sha256(), NULL);
	buf_free(&all);
	return ok;
}

/* The stored row that a profile replaces. */
struct previous {
	int64_t id; /* 0 if there is none */
	bool is_same;
	bool gives_password; /* it has one, and the profile keeps it */
};

static void insert_public_id(struct edit *edit, const struct profile *profile, size_t position,
			     int64_t id, const struct previous *previous)
{
	static const char insert[] = "INSERT OR IGNORE INTO public_ids VALUES (?, ?, ?, ?)";
	static const char carry_over[] = "INSERT INTO public_ids SELECT ?1, ?2, ?3, ha1"
					 " FROM public_ids WHERE user = ?4 AND public_id = ?2";
	const char *public_id = profile->public_ids.items[position];
	bool has_password = profile->password && *profile->password;
	struct ha1_set hashes;

	if (previous->gives_password) {
		if (!modify(edit, carry_over,
			    SQL_VALUES(SQL_INT(id), SQL_TEXT(public_id), SQL_INT(position),
				       SQL_INT(previous->id))) &&
		    is_going(edit)) {
			buf_printf(edit->error,
				   "%s: give the password again for the new public identity %s; "
				   "only its hashes are stored",
				   profile->mcptt_id, public_id);
			edit->refusal = EINVAL;
		}
		return;
	}
	if (has_password &&
	    ha1_compute(&hashes, public_id, edit->change->realm, profile->password) != 0)
		sql_fail(edit->sql, SQLITE_NOMEM, "cannot hash a password");
	modify(edit, insert,
	       SQL_VALUES(SQL_INT(id), SQL_TEXT(public_id), SQL_INT(position),
			  SQL_BLOB(has_password ? &hashes : NULL, sizeof(hashes))));
	explicit_bzero(&hashes, sizeof(hashes));
}

static void insert_user(struct edit *edit, const struct profile *profile,
			const uint8_t fingerprint[HA1_MAX_SIZE], const struct previous *previous)
{
	static const char insert[] = "INSERT INTO user_versions VALUES (NULL, ?, ?, NULL, ?,"
				     " coalesce(?, (SELECT realm FROM user_versions WHERE id = ?)),"
				     " ?, ?, ?, ?, ?, ?, ?, ?, ?)";
	bool keeps = previous->gives_password;
	bool has_password = profile->password && *profile->password;
	unsigned lists = 0;
	int64_t id;

	for (int list = 0; list < DB_LIST_COUNT; list++)
		if (users_list_of(profile, list)->count)
			lists |= 1U << list;
	modify(edit, insert,
	       SQL_VALUES(SQL_TEXT(profile->mcptt_id), SQL_INT(edit->generation),
			  SQL_BLOB(keeps ? NULL : fingerprint, HA1_MAX_SIZE),
			  SQL_TEXT(has_password ? edit->change->realm : NULL),
			  SQL_INT(keeps ? previous->id : 0), SQL_TEXT(profile->designated_device),
			  SQL_TEXT(profile->organization), SQL_INT(profile->enabled),
			  SQL_INT(profile->receive_only), SQL_INT(profile->answer_mode),
			  SQL_INT(profile->floor_priority), SQL_INT(profile->max_calls),
			  SQL_INT(profile->rights), SQL_INT(lists)));
	id = sqlite3_last_insert_rowid(edit->sql->handle);
	for (size_t i = 0; i < profile->public_ids.count; i++)
		insert_public_id(edit, profile, i, id, previous);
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

static int retire(struct edit *edit, const char *mcptt_id)
{
	return modify(
		edit,
		"UPDATE user_versions SET retired = ?1 WHERE mcptt_id = ?2 AND retired IS NULL",
		SQL_VALUES(SQL_INT(edit->generation), SQL_TEXT(mcptt_id)));
}

static void refuse(struct edit *edit, int err, const char *mcptt_id, const char *reason)
{
	if (!is_going(edit))
		return;
	buf_printf(edit->error, "%s: %s", mcptt_id, reason);
	edit->refusal = err;
}

static void put_user(struct edit *edit, const struct profile *profile)
{
	static const char find[] =
		"SELECT id, fingerprint IS ?2, realm IS NOT NULL FROM users WHERE mcptt_id = ?1";
	struct users_change *change = edit->change;
	struct previous previous = { 0 };
	uint8_t fingerprint[HA1_MAX_SIZE];
	sqlite3_stmt *row;

	if (!take_fingerprint(fingerprint, profile, change->realm))
		sql_fail(edit->sql, SQLITE_NOMEM, "out of memory");
	row = sql_query(edit->sql, find,
			SQL_VALUES(SQL_TEXT(profile->mcptt_id),
				   SQL_BLOB(fingerprint, sizeof(fingerprint))));
	if (sql_row(edit->sql, row)) {
		previous.id = sqlite3_column_int64(row, 0);
		previous.is_same = sqlite3_column_int(row, 1);
		previous.gives_password =
			sqlite3_column_int(row, 2) && !profile->password && !change->replaces_all;
		sqlite3_reset(row);
	}
	if (previous.id && change->mode == DB_USERS_ADD) {
		refuse(edit, EEXIST, profile->mcptt_id, "this user exists already");
	} else if (!previous.id && change->mode == DB_USERS_CHANGE) {
		refuse(edit, ENOENT, profile->mcptt_id, "no such user");
	} else if (!previous.is_same) {
		if (previous.id)
			retire(edit, profile->mcptt_id);
		insert_user(edit, profile, fingerprint, &previous);
		++*(previous.id ? &change->changed : &change->added);
	}
	commit_if_long(edit);
}

static int compare_profiles(const void *one, const void *other)
{
	return strcmp(((const struct profile *)one)->mcptt_id,
		      ((const struct profile *)other)->mcptt_id);
}

static void retire_unlisted(struct edit *edit)
{
	const struct profile_list *listed = &edit->change->profiles;
	struct text_list unlisted = { 0 };
	sqlite3_stmt *rows;

	commit(edit);
	rows = sql_query(edit->sql, "SELECT mcptt_id FROM users", NULL);
	while (sql_row(edit->sql, rows)) {
		struct profile key = { .mcptt_id = (char *)sql_text(rows, 0) };

		if (!listed->count ||
		    !bsearch(&key, listed->items, listed->count, sizeof(key), compare_profiles))
			users_collect(edit->sql, &unlisted, key.mcptt_id);
	}
	for (size_t i = 0; i < unlisted.count; i++)
		edit->change->deleted += (size_t)retire(edit, unlisted.items[i]);
	text_list_free(&unlisted);
}

static void refuse_shared_identity(struct edit *edit)
{
	static const char query[] =
		"SELECT new.mcptt_id, mine.public_id, other.mcptt_id FROM user_versions new"
		" CROSS JOIN public_ids mine ON mine.user = new.id"
		" CROSS JOIN public_ids theirs ON theirs.public_id = mine.public_id"
		" CROSS JOIN user_versions other ON other.id = theirs.user"
		" WHERE new.added = ? AND other.id != new.id AND other.retired IS NULL LIMIT 1";
	sqlite3_stmt *row;

	commit(edit);
	row = sql_query(edit->sql, query, SQL_VALUES(SQL_INT(edit->generation)));
	if (is_going(edit) && sql_row(edit->sql, row)) {
		buf_printf(edit->error, "%s: the public identity %s belongs to %s",
			   sql_text(row, 0), sql_text(row, 1), sql_text(row, 2));
		edit->refusal = EEXIST;
		sqlite3_reset(row);
	}
}

static void publish(struct edit *edit)
{
	const struct users_change *change = edit->change;
	struct sql_value digest = SQL_BLOB(change->source_digest, USERS_DIGEST_SIZE);

	/* With nothing to write, a full disk or a lock is no reason to fail. */
	if (!change->added && !change->changed && !change->deleted &&
	    sql_run(edit->sql, "SELECT source_digest IS ? FROM state", SQL_VALUES(digest)))
		return;
	modify(edit,
	       "UPDATE state SET generation = ?, user_count = user_count + ?, source_digest = ?",
	       SQL_VALUES(SQL_INT(edit->generation),
			  SQL_INT((int64_t)change->added - (int64_t)change->deleted), digest));
}

int users_write(struct file *file, struct sql *sql, struct users_change *change, struct buf *error)
{
	struct edit edit = { .file = file, .sql = sql, .change = change, .error = error };
	struct profile_list *profiles = &change->profiles;
	int err;

	/* In this order, the rows of one transaction share their pages. */
	if (profiles->count)
		qsort(profiles->items, profiles->count, sizeof(*profiles->items), compare_profiles);
	edit.generation = sql_run(sql, "SELECT generation FROM state", NULL) + 1;
	undo_unfinished(&edit);
	for (size_t i = 0; i < profiles->count && is_going(&edit); i++) {
		if (i > 0 && compare_profiles(&profiles->items[i - 1], &profiles->items[i]) == 0)
			refuse(&edit, EEXIST, profiles->items[i].mcptt_id,
			       "this user is given twice");
		else
			put_user(&edit, &profiles->items[i]);
	}
	if (change->to_delete && !(change->deleted = (size_t)retire(&edit, change->to_delete)))
		refuse(&edit, ENOENT, change->to_delete, "no such user");
	if (change->replaces_all)
		retire_unlisted(&edit);
	refuse_shared_identity(&edit);
	if (change->mode == DB_USERS_DRY_RUN)
		undo_unfinished(&edit);
	else
		publish(&edit);
	commit(&edit);
	err = file_finish(file, sql, edit.refusal ? NULL : error);
	return edit.refusal ? edit.refusal : err;
}

int users_purge(struct file *file, struct sql *sql, int64_t generation)
{
	struct edit edit = { .file = file, .sql = sql };

	modify_all(&edit, "DELETE FROM user_versions WHERE " SOME_ROWS_WHERE("retired <= ?"),
		   generation);
	commit(&edit);
	return file_finish(file, sql, NULL);
}
