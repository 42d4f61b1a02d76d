/* Reading stored users. Errors stick in the connection. */
#ifndef DB_PROFILES_READ_H
#define DB_PROFILES_READ_H

#include "db/profiles/ha1.h"
#include "db/profiles/user.h"
#include "db/sqlite/sql.h"

/*
 * The display name is a row of list_entries, under a number that no enum db_list has.
 */
#define USERS_NAME_ENTRY (-1)

struct text_list *users_list_of(const struct profile *profile, enum db_list list);

/* The look-ups of db/users.h. Each may leave its query open, for sql_finish to end. */
bool users_find(struct sql *sql, const char *mcptt_id, struct db_user *user);
bool users_find_by_public_id(struct sql *sql, const char *public_id, struct db_user *user);
bool users_find_ha1(struct sql *sql, const char *public_id, struct ha1_set *hashes);
bool users_list_admits(struct sql *sql, const char *mcptt_id, enum db_list list, const char *other);

/* Each returns whether it was found. `user` is the id of a row of user_versions. */
bool users_read_ha1(struct sql *sql, int64_t user, const char *public_id, struct ha1_set *hashes);
bool users_read_profile(struct sql *sql, const char *mcptt_id, struct profile *profile);

/* One user, or all with NULL. */
void users_read_profiles(struct sql *sql, const char *mcptt_id, struct profile_list *profiles);

/* What the changes up to a generation took away, as far as their old rows are still there. */
struct users_losses {
	int64_t generation;
	bool has_old_rows;
	struct text_list removed;  /* deleted or disabled */
	struct text_list narrowed; /* lost a public identity */
};

void users_read_losses(struct sql *sql, struct users_losses *losses);

#endif
