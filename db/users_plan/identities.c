#include "db/users_plan/identities.h"

#include <errno.h>
#include <string.h>

#include "db/users_plan/report.h"
#include "db/users_plan/spelling.h"
#include "lib/base/text.h"
#include "lib/profile/users_file.h"

#define BELONGS_TO "%s: public_ids: the public identity %s belongs to %s"

static bool keeps_stored_users(const struct db_users_plan *plan)
{
	return plan->settings.mode != DB_USERS_REPLACE && plan->stored_count > 0;
}

/* Copies the first column of the first row, and returns the second, or -1 if there is no row. */
static int64_t find_one(struct sql *sql, const char *query, const struct sql_value *values,
			char text[URI_SIZE])
{
	sqlite3_stmt *row = sql_query(sql, query, values);
	int64_t number;

	if (!sql_row(sql, row))
		return -1;
	text_copy(text, URI_SIZE, sql_text(row, 0));
	number = sqlite3_column_int64(row, 1);
	sqlite3_reset(row);
	return number;
}

static int64_t find_given_owner(struct db_users_plan *plan, const char *public_id,
				char owner[URI_SIZE])
{
	return find_one(plan->scratch,
			"SELECT mcptt_id, position FROM identities WHERE public_id = ?",
			SQL_VALUES(SQL_TEXT(public_id)), owner);
}

/* Not one whose profile the plan replaces. */
static bool find_stored_owner(struct db_users_plan *plan, const char *public_id,
			      char owner[URI_SIZE])
{
	static const char query[] = "SELECT mcptt_id, id FROM public_ids CROSS JOIN users"
				    " ON id = user WHERE public_id = ?";

	return keeps_stored_users(plan) &&
	       find_one(plan->store, query, SQL_VALUES(SQL_TEXT(public_id)), owner) >= 0 &&
	       !identities_is_given(plan, owner);
}

bool identities_find_owner(struct db_users_plan *plan, const char *public_id, char owner[URI_SIZE])
{
	return find_given_owner(plan, public_id, owner) >= 0 ||
	       find_stored_owner(plan, public_id, owner);
}

static enum user_status given_status(struct db_users_plan *plan, const char *mcptt_id)
{
	char folded[FOLDED_SIZE];

	spelling_fold(plan, mcptt_id, folded);
	return (enum user_status)sql_run(
		plan->scratch,
		"SELECT iif(is_reachable, ?, ?) FROM given WHERE folded = ? AND mcptt_id = ?",
		SQL_VALUES(SQL_INT(USER_REACHABLE), SQL_INT(USER_UNREACHABLE), SQL_TEXT(folded),
			   SQL_TEXT(mcptt_id)));
}

bool identities_is_reachable(const struct profile *profile)
{
	return profile->enabled && profile_allows(profile, RIGHT_PRIVATE_CALL_PARTICIPATION);
}

bool identities_is_given(struct db_users_plan *plan, const char *mcptt_id)
{
	return given_status(plan, mcptt_id) != USER_UNKNOWN;
}

enum user_status identities_status(struct db_users_plan *plan, const char *mcptt_id)
{
	enum user_status status = given_status(plan, mcptt_id);

	if (status != USER_UNKNOWN || !keeps_stored_users(plan))
		return status;
	return (enum user_status)sql_run(
		plan->store,
		"SELECT iif(enabled AND rights & ?, ?, ?) FROM users WHERE mcptt_id = ?",
		SQL_VALUES(SQL_INT(RIGHT_BIT(RIGHT_PRIVATE_CALL_PARTICIPATION)),
			   SQL_INT(USER_REACHABLE), SQL_INT(USER_UNREACHABLE), SQL_TEXT(mcptt_id)));
}

static void tally_pair(struct db_users_plan *plan, const char *mcptt_id, const char *variant)
{
	char pair[2 * FOLDED_SIZE];

	text_format(pair, sizeof(pair), "%s beside %s", mcptt_id, variant);
	report_tally(plan, TALLY_CASE_VARIANTS, pair);
}

static void tally_case_variants(struct db_users_plan *plan, const char *mcptt_id,
				const char *folded)
{
	static const char query[] =
		"SELECT mcptt_id, position FROM given WHERE folded = ? AND mcptt_id != ?";
	char variant[FOLDED_SIZE];

	if (find_one(plan->scratch, query, SQL_VALUES(SQL_TEXT(folded), SQL_TEXT(mcptt_id)),
		     variant) >= 0 ||
	    (keeps_stored_users(plan) && identities_status(plan, mcptt_id) == USER_UNKNOWN &&
	     spelling_find_stored_variant(plan, mcptt_id, variant)))
		tally_pair(plan, mcptt_id, variant);
}

void identities_tally_warnings(struct db_users_plan *plan, const struct profile *profile,
			       bool has_password)
{
	char host[URI_SIZE];

	if (plan->settings.needs_passwords && profile->enabled && !has_password)
		report_tally(plan, TALLY_NO_PASSWORD, profile->mcptt_id);
	if (profile->enabled && !profile_allows(profile, RIGHT_PRIVATE_CALL) &&
	    !profile_allows(profile, RIGHT_PRIVATE_CALL_PARTICIPATION))
		report_tally(plan, TALLY_NO_RIGHTS, profile->mcptt_id);
	if (*uri_host(host, profile->mcptt_id) && strcmp(host, plan->settings.domain) != 0)
		report_tally(plan, TALLY_FOREIGN, profile->mcptt_id);
}

/* Returns whether the user is given for the first time. */
static bool add_user(struct db_users_plan *plan, const struct profile *profile)
{
	const char *id = profile->mcptt_id;
	char folded[FOLDED_SIZE];
	int64_t first;

	spelling_fold(plan, id, folded);
	tally_case_variants(plan, id, folded);
	sql_run(plan->scratch, "INSERT OR IGNORE INTO given VALUES (?, ?, ?, ?)",
		SQL_VALUES(SQL_TEXT(folded), SQL_TEXT(id), SQL_INT(plan->given_count),
			   SQL_INT(identities_is_reachable(profile))));
	if (sqlite3_changes(plan->scratch->handle) > 0)
		return true;
	first = sql_run(plan->scratch,
			"SELECT position FROM given WHERE folded = ? AND mcptt_id = ?",
			SQL_VALUES(SQL_TEXT(folded), SQL_TEXT(id)));
	if (plan->duplicates)
		users_file_fail_duplicate(plan->duplicates, plan->given_count, id, NULL,
					  (size_t)first, NULL);
	else
		plan_refuse(plan, EEXIST, "%s: this user is given twice", id);
	return false;
}

static void add_public_id(struct db_users_plan *plan, const char *mcptt_id, const char *public_id)
{
	char owner[URI_SIZE];
	int64_t first;

	sql_run(plan->scratch, "INSERT OR IGNORE INTO identities VALUES (?, ?, ?)",
		SQL_VALUES(SQL_TEXT(public_id), SQL_TEXT(mcptt_id), SQL_INT(plan->given_count)));
	if (sqlite3_changes(plan->scratch->handle) > 0 ||
	    (first = find_given_owner(plan, public_id, owner)) < 0)
		return;
	if (plan->duplicates)
		users_file_fail_duplicate(plan->duplicates, plan->given_count, mcptt_id, public_id,
					  (size_t)first, owner);
	else if (strcmp(owner, mcptt_id) != 0)
		plan_refuse(plan, EEXIST, BELONGS_TO, mcptt_id, public_id, owner);
}

void identities_add(struct db_users_plan *plan, const struct profile *profile)
{
	if (!add_user(plan, profile))
		return;
	for (size_t i = 0; i < profile->public_ids.count; i++)
		add_public_id(plan, profile->mcptt_id, profile->public_ids.items[i]);
}

/* Only at the end, as a later user of the plan may give the identity up. */
void identities_check_against_store(struct db_users_plan *plan)
{
	sqlite3_stmt *rows =
		sql_query(plan->scratch, "SELECT mcptt_id, public_id FROM identities", NULL);
	char owner[URI_SIZE];

	while (plan_is_ok(plan) && sql_row(plan->scratch, rows)) {
		if (find_stored_owner(plan, sql_text(rows, 1), owner))
			plan_refuse(plan, EEXIST, BELONGS_TO, sql_text(rows, 0), sql_text(rows, 1),
				    owner);
	}
}

void identities_review_stored(struct db_users_plan *plan)
{
	sqlite3_stmt *rows =
		sql_query(plan->store,
			  "SELECT mcptt_id, enabled, rights, realm IS NOT NULL FROM users", NULL);
	char folded[FOLDED_SIZE];

	while (plan_is_ok(plan) && sql_row(plan->store, rows)) {
		struct profile user = { .mcptt_id = (char *)sql_text(rows, 0),
					.enabled = sqlite3_column_int(rows, 1),
					.rights = (uint32_t)sqlite3_column_int64(rows, 2) };

		identities_tally_warnings(plan, &user, sqlite3_column_int(rows, 3));
		/* Of two IDs that differ in case alone, at least one has a capital. */
		spelling_fold(plan, user.mcptt_id, folded);
		if (strcmp(folded, user.mcptt_id) == 0)
			continue;
		add_user(plan, &user);
		if (identities_status(plan, folded) != USER_UNKNOWN)
			tally_pair(plan, user.mcptt_id, folded);
	}
}
