#include "db/profiles/read.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"

#define USER_COLUMNS                                                                               \
	"mcptt_id, designated_device, organization, enabled, receive_only, answer_mode,"           \
	" floor_priority, max_calls, rights, lists, id, max_affiliations, max_group_calls"
#define ID_COLUMN 10
#define BY_PUBLIC_ID " FROM public_ids CROSS JOIN users ON id = user WHERE public_id = ?1"

static const char one_user[] = "SELECT " USER_COLUMNS " FROM users WHERE mcptt_id = ?1";

static void read_user(sqlite3_stmt *row, struct db_user *user)
{
	text_copy(user->mcptt_id, sizeof(user->mcptt_id), sql_text(row, 0));
	text_copy(user->designated_device, sizeof(user->designated_device), sql_text(row, 1));
	text_copy(user->organization, sizeof(user->organization), sql_text(row, 2));
	user->enabled = sqlite3_column_int(row, 3);
	user->receive_only = sqlite3_column_int(row, 4);
	user->answer_mode =
		sqlite3_column_int(row, 5) ? PROFILE_ANSWER_AUTOMATIC : PROFILE_ANSWER_MANUAL;
	user->floor_priority = (unsigned)sqlite3_column_int64(row, 6);
	user->max_calls = (unsigned)sqlite3_column_int64(row, 7);
	user->rights = (uint32_t)sqlite3_column_int64(row, 8);
	user->lists = (unsigned)sqlite3_column_int64(row, 9);
	user->max_affiliations = (unsigned)sqlite3_column_int64(row, 11);
	user->max_group_calls = (unsigned)sqlite3_column_int64(row, 12);
}

static bool find_user(struct sql *sql, const char *query, const char *key, struct db_user *user)
{
	sqlite3_stmt *row = sql_query(sql, query, SQL_VALUES(SQL_TEXT(key)));
	bool found = sql_row(sql, row);

	if (found)
		read_user(row, user);
	return found;
}

bool users_find(struct sql *sql, const char *mcptt_id, struct db_user *user)
{
	return find_user(sql, one_user, mcptt_id, user);
}

bool users_find_by_public_id(struct sql *sql, const char *public_id, struct db_user *user)
{
	return find_user(sql, "SELECT " USER_COLUMNS BY_PUBLIC_ID, public_id, user);
}

bool users_list_admits(struct sql *sql, const char *mcptt_id, enum db_list list, const char *other)
{
	/* The list is tested for emptiness again, as a reload may have come in between. */
	static const char query[] =
		"SELECT 1 FROM users WHERE mcptt_id = ?1 AND ((lists >> ?2) & 1 = 0 OR EXISTS"
		" (SELECT 1 FROM list_entries WHERE user = id AND list = ?2 AND uri = ?3))";

	return sql_run(sql, query, SQL_VALUES(SQL_TEXT(mcptt_id), SQL_INT(list), SQL_TEXT(other)));
}

static bool read_ha1(struct sql *sql, sqlite3_stmt *row, struct ha1_set *hashes)
{
	const void *stored = sql_row(sql, row) ? sqlite3_column_blob(row, 0) : NULL;
	bool found = stored && sqlite3_column_bytes(row, 0) == sizeof(*hashes);

	if (found)
		memcpy(hashes, stored, sizeof(*hashes));
	sqlite3_reset(row);
	return found;
}

bool users_find_ha1(struct sql *sql, const char *public_id, struct ha1_set *hashes)
{
	sqlite3_stmt *row = sql_query(sql, "SELECT ha1" BY_PUBLIC_ID " AND enabled",
				      SQL_VALUES(SQL_TEXT(public_id)));

	return read_ha1(sql, row, hashes);
}

bool users_read_ha1(struct sql *sql, int64_t user, const char *public_id, struct ha1_set *hashes)
{
	static const char query[] = "SELECT ha1 FROM public_ids WHERE public_id = ? AND user = ?";

	return read_ha1(sql, sql_query(sql, query, SQL_VALUES(SQL_TEXT(public_id), SQL_INT(user))),
			hashes);
}

struct text_list *users_list_of(const struct profile *profile, enum db_list list)
{
	static const size_t offsets[DB_LIST_COUNT] = {
		[DB_LIST_MAY_CALL] = offsetof(struct profile, may_call),
		[DB_LIST_MAY_BE_CALLED_BY] = offsetof(struct profile, may_be_called_by),
		[DB_LIST_EMERGENCY_RECIPIENTS] = offsetof(struct profile, emergency_recipients),
		[DB_LIST_ALERT_RECIPIENTS] = offsetof(struct profile, alert_recipients),
	};

	return (struct text_list *)((char *)profile + offsets[list]);
}

static void check_memory(struct sql *sql, int err)
{
	if (err)
		sql_fail(sql, SQLITE_NOMEM, "out of memory");
}

static void users_collect(struct sql *sql, struct text_list *list, const char *text)
{
	check_memory(sql, text_list_add(list, text));
}

static void copy_text(struct sql *sql, char **slot, const char *text)
{
	check_memory(sql, text_replace(slot, *text ? text : NULL));
}

static void read_profile(struct sql *sql, sqlite3_stmt *row, struct profile *profile)
{
	int64_t id = sqlite3_column_int64(row, ID_COLUMN);
	struct db_user user;
	sqlite3_stmt *entries;

	read_user(row, &user);
	*profile = (struct profile){ .enabled = user.enabled,
				     .receive_only = user.receive_only,
				     .answer_mode = user.answer_mode,
				     .floor_priority = user.floor_priority,
				     .max_calls = user.max_calls,
				     .max_affiliations = user.max_affiliations,
				     .max_group_calls = user.max_group_calls,
				     .rights = user.rights };
	copy_text(sql, &profile->mcptt_id, sql_text(row, 0));
	copy_text(sql, &profile->designated_device, sql_text(row, 1));
	copy_text(sql, &profile->organization, sql_text(row, 2));

	entries =
		sql_query(sql, "SELECT public_id FROM public_ids WHERE user = ? ORDER BY position",
			  SQL_VALUES(SQL_INT(id)));
	while (sql_row(sql, entries))
		users_collect(sql, &profile->public_ids, sql_text(entries, 0));
	entries = sql_query(sql,
			    "SELECT list, uri FROM list_entries WHERE user = ? ORDER BY position",
			    SQL_VALUES(SQL_INT(id)));
	while (sql_row(sql, entries)) {
		int list = sqlite3_column_int(entries, 0);

		if (list >= 0 && list < DB_LIST_COUNT)
			users_collect(sql, users_list_of(profile, list), sql_text(entries, 1));
		else if (list == USERS_NAME_ENTRY)
			copy_text(sql, &profile->name, sql_text(entries, 1));
	}
}

bool users_read_profile(struct sql *sql, const char *mcptt_id, struct profile *profile)
{
	sqlite3_stmt *row = sql_query(sql, one_user, SQL_VALUES(SQL_TEXT(mcptt_id)));
	bool found = sql_row(sql, row);

	*profile = (struct profile){ 0 };
	if (found)
		read_profile(sql, row, profile);
	sqlite3_reset(row);
	return found;
}

void users_read_profiles(struct sql *sql, const char *mcptt_id, struct profile_list *profiles)
{
	static const char all_users[] = "SELECT " USER_COLUMNS " FROM users ORDER BY mcptt_id";
	sqlite3_stmt *rows = mcptt_id ? sql_query(sql, one_user, SQL_VALUES(SQL_TEXT(mcptt_id)))
				      : sql_query(sql, all_users, NULL);
	size_t capacity = 0;

	while (sql_row(sql, rows)) {
		if (profiles->count == capacity) {
			struct profile *items;

			capacity = 2 * capacity + 1;
			if (!(items = reallocarray(profiles->items, capacity, sizeof(*items)))) {
				check_memory(sql, ENOMEM);
				return;
			}
			profiles->items = items;
		}
		read_profile(sql, rows, &profiles->items[profiles->count++]);
	}
}

void users_read_losses(struct sql *sql, struct users_losses *losses)
{
	static const char query[] =
		"SELECT DISTINCT old.mcptt_id, new.enabled IS NOT 1 FROM user_versions old"
		" LEFT JOIN user_versions new ON new.mcptt_id = old.mcptt_id AND +new.added <= ?1"
		"  AND (new.retired IS NULL OR +new.retired > ?1)"
		" WHERE old.retired <= ?1 AND (old.enabled OR new.id IS NULL)"
		" AND (new.enabled IS NOT 1 OR EXISTS"
		"  (SELECT 1 FROM public_ids had WHERE had.user = old.id AND NOT EXISTS"
		"   (SELECT 1 FROM public_ids WHERE user = new.id AND public_id = had.public_id)))";
	sqlite3_stmt *rows;

	losses->generation = sql_run(sql, "SELECT generation FROM state", NULL);
	losses->has_old_rows =
		sql_run(sql,
			"SELECT EXISTS (SELECT 1 FROM user_versions WHERE retired <= ?1)"
			" OR EXISTS (SELECT 1 FROM group_versions WHERE retired <= ?1)",
			SQL_VALUES(SQL_INT(losses->generation)));
	rows = sql_query(sql, query, SQL_VALUES(SQL_INT(losses->generation)));
	while (sql_row(sql, rows))
		users_collect(sql,
			      sqlite3_column_int(rows, 1) ? &losses->removed : &losses->narrowed,
			      sql_text(rows, 0));
}
