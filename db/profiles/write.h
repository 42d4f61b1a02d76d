/* Changing users and groups, a generation at a time (see db/sqlite/schema.c). It blocks. */
#ifndef DB_PROFILES_WRITE_H
#define DB_PROFILES_WRITE_H

#include "db/profiles/source.h"
#include "db/sqlite/file.h"

/*
 * A row for each user to write, in a temporary database. With no packed profile, the user is
 * deleted. `hashes` has a struct ha1_set for each public identity; without a realm, they are those
 * of the row `stored_id`.
 */
#define USERS_WRITES_TABLE                                                                         \
	"CREATE TABLE writes (mcptt_id TEXT, stored_id INTEGER, profile BLOB, fingerprint BLOB,"   \
	" hashes BLOB, realm TEXT); CREATE INDEX writes_in_order ON writes (mcptt_id);"
/* The same for groups. With no document, the group is deleted. */
#define GROUPS_WRITES_TABLE                                                                        \
	"CREATE TABLE group_writes (group_id TEXT, document TEXT, members INTEGER);"

struct users_change {
	struct sql *writes;
	int64_t generation; /* that it was worked out against */
	int64_t growth;     /* in the number of users */
	bool has_users;
	bool has_groups;
	struct source_change users_source;
	struct source_change groups_source;
};

/* All or nothing. The rows that it retires stay until users_purge. */
int users_write(struct file *file, struct sql *sql, const struct users_change *change,
		struct buf *error);

/* Erases the rows that were retired up to this generation. */
int users_purge(struct file *file, struct sql *sql, int64_t generation);

/* sql_finish for the temporary database, which is of no use after an error. */
int users_explain_scratch(struct sql *scratch, struct buf *error);

#endif
