#include "db/sqlite/schema.h"

#include "lib/base/text.h"

/*
 * A user's row is never edited. A change of users adds rows and retires others under the next
 * generation number, in many short transactions, and then raises state.generation in one: so it is
 * atomic without keeping the write lock from the calls.
 */
static const char version_1[] =
	"CREATE TABLE state ("
	" generation INTEGER NOT NULL, user_count INTEGER NOT NULL,"
	" source_digest BLOB, write_probes INTEGER NOT NULL);"
	"INSERT INTO state VALUES (0, 0, NULL, 0);"

	"CREATE TABLE user_versions ("
	" id INTEGER PRIMARY KEY, mcptt_id TEXT NOT NULL, added INTEGER NOT NULL, retired INTEGER,"
	" fingerprint BLOB, realm TEXT, designated_device TEXT, organization TEXT,"
	" enabled INTEGER NOT NULL, receive_only INTEGER NOT NULL, answer_mode INTEGER NOT NULL,"
	" floor_priority INTEGER NOT NULL, max_calls INTEGER NOT NULL, rights INTEGER NOT NULL,"
	" lists INTEGER NOT NULL);"
	"CREATE INDEX users_by_mcptt_id ON user_versions (mcptt_id);"
	"CREATE INDEX users_by_added ON user_versions (added, realm);"
	"CREATE INDEX users_by_retired ON user_versions (retired) WHERE retired IS NOT NULL;"
	"CREATE VIEW users AS SELECT user_versions.* FROM state CROSS JOIN user_versions"
	" WHERE +added <= generation AND (retired IS NULL OR +retired > generation);"

	"CREATE TABLE public_ids ("
	" user INTEGER NOT NULL REFERENCES user_versions ON DELETE CASCADE,"
	" public_id TEXT NOT NULL, position INTEGER NOT NULL, ha1 BLOB,"
	" PRIMARY KEY (public_id, user)) WITHOUT ROWID;"
	"CREATE INDEX public_ids_by_user ON public_ids (user, position);"

	"CREATE TABLE list_entries ("
	" user INTEGER NOT NULL REFERENCES user_versions ON DELETE CASCADE,"
	" list INTEGER NOT NULL, uri TEXT NOT NULL, position INTEGER NOT NULL,"
	" PRIMARY KEY (user, list, uri)) WITHOUT ROWID;"

	"CREATE TABLE bindings (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE emergencies (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE pairs (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE runs (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE calls (key TEXT PRIMARY KEY, value BLOB NOT NULL);";

/* A group's row is treated as a user's is. Its document is an element of a groups file. */
static const char version_2[] =
	"ALTER TABLE state ADD COLUMN groups_digest BLOB;"
	"ALTER TABLE user_versions ADD COLUMN max_affiliations INTEGER NOT NULL DEFAULT 0;"
	"ALTER TABLE user_versions ADD COLUMN max_group_calls INTEGER NOT NULL DEFAULT 0;"

	"CREATE TABLE declarations (key TEXT PRIMARY KEY, value BLOB NOT NULL);"

	"CREATE TABLE group_versions ("
	" id INTEGER PRIMARY KEY, group_id TEXT NOT NULL, added INTEGER NOT NULL, retired INTEGER,"
	" member_count INTEGER NOT NULL, document TEXT NOT NULL);"
	"CREATE INDEX groups_by_group_id ON group_versions (group_id, added, retired);"
	"CREATE VIEW groups AS SELECT group_versions.* FROM state CROSS JOIN group_versions"
	" WHERE added <= generation AND (retired IS NULL OR retired > generation);"

	"CREATE TABLE affiliations (key TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;"
	"CREATE TABLE partner_affiliations (key TEXT PRIMARY KEY, value BLOB NOT NULL)"
	" WITHOUT ROWID;"
	"CREATE TABLE subscriptions (key TEXT PRIMARY KEY, value BLOB NOT NULL);";

/* A step that has been released is never edited: add another. */
static const char *const steps[] = { version_1, version_2 };

const struct schema schema_current = { steps, ARRAY_LEN(steps) };

void schema_migrate(struct sql *sql, const struct schema *schema)
{
	int64_t version = sql_run(sql, "PRAGMA user_version", NULL);
	char stamp[80];

	if (version >= schema->version)
		return;
	sql_script(sql, "BEGIN IMMEDIATE");
	for (; version < schema->version; version++)
		sql_script(sql, schema->steps[version]);
	text_format(stamp, sizeof(stamp), "PRAGMA application_id = %d; PRAGMA user_version = %d",
		    SCHEMA_APPLICATION_ID, schema->version);
	sql_script(sql, stamp);
	sql_script(sql, "COMMIT");
}

bool schema_read_as_current(struct sql *sql)
{
	int64_t version = sql_run(sql, "PRAGMA user_version", NULL);

	if (version == 1)
		sql_script(sql, "CREATE TEMP VIEW users AS"
				" SELECT *, 0 max_affiliations, 0 max_group_calls FROM main.users;"
				"CREATE TEMP TABLE groups (group_id, member_count, document)");
	return version >= 1 && version <= schema_current.version;
}
