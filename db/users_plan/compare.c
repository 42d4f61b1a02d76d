#include "db/users_plan/compare.h"

#include <errno.h>
#include <openssl/sha.h>
#include <string.h>

#include "db/live/fields.h"
#include "db/profiles/read.h"
#include "db/users_plan/identities.h"
#include "db/users_plan/report.h"
#include "lib/profile/diff.h"
#include "lib/profile/packed.h"

struct user_comparison {
	struct db_users_plan *plan;
	const struct profile *given;
	uint8_t fingerprint[SHA256_DIGEST_LENGTH];

	int64_t stored_id; /* 0 for a new user */
	bool is_same;
	bool had_password;
	bool keeps_password;
};

static bool gives_password(const struct profile *profile)
{
	return profile->password && *profile->password;
}

static void add_list(struct buf *all, const struct text_list *list)
{
	fields_add_int(all, (int64_t)list->count);
	for (size_t i = 0; i < list->count; i++)
		fields_add_text(all, list->items[i]);
}

/*
 * It is stored, and spares reading a profile that has not changed. It gives away no more of a
 * password than its HA1 does.
 */
static void take_fingerprint(struct user_comparison *user)
{
	const struct profile *profile = user->given;
	struct buf all = { 0 };

	buf_printf(&all, "%d %d %d %u %u %u", profile->enabled, profile->receive_only,
		   profile->answer_mode, profile->floor_priority, profile->max_calls,
		   profile->rights);
	fields_add_text(&all, NULL);
	fields_add_text(&all, user->plan->settings.domain);
	fields_add_text(&all, profile->mcptt_id);
	fields_add_text(&all, profile->password);
	fields_add_text(&all, profile->designated_device);
	fields_add_text(&all, profile->organization);
	add_list(&all, &profile->public_ids);
	for (int list = 0; list < DB_LIST_COUNT; list++)
		add_list(&all, users_list_of(profile, list));
	/* Last, and only if set, so that the stored fingerprints of users without them hold. */
	if (profile->name)
		fields_add_text(&all, profile->name);
	if (profile->max_affiliations || profile->max_group_calls)
		buf_printf(&all, "\n%u %u", profile->max_affiliations, profile->max_group_calls);
	plan_check_memory(user->plan,
			  all.failed || !SHA256((uint8_t *)all.data, all.len, user->fingerprint));
	buf_free(&all);
}

static void find_stored(struct user_comparison *user)
{
	static const char query[] =
		"SELECT id, fingerprint IS ?2, realm IS NOT NULL FROM users WHERE mcptt_id = ?1";
	struct db_users_plan *plan = user->plan;
	sqlite3_stmt *row =
		sql_query(plan->store, query,
			  SQL_VALUES(SQL_TEXT(user->given->mcptt_id),
				     SQL_BLOB(user->fingerprint, sizeof(user->fingerprint))));

	if (!plan->stored_count || !sql_row(plan->store, row))
		return;
	user->stored_id = sqlite3_column_int64(row, 0);
	user->is_same = sqlite3_column_int(row, 1);
	user->had_password = sqlite3_column_int(row, 2);
	user->keeps_password = user->had_password && !user->given->password &&
			       plan->settings.mode != DB_USERS_REPLACE;
	sqlite3_reset(row);
}

static bool read_hashes(const struct user_comparison *user, const char *public_id,
			struct ha1_set *hashes)
{
	return users_read_ha1(user->plan->store, user->stored_id, public_id, hashes);
}

static void compute_hashes(const struct user_comparison *user, const char *public_id,
			   struct ha1_set *hashes)
{
	plan_check_memory(user->plan, ha1_compute(hashes, public_id, user->plan->settings.domain,
						  user->given->password) != 0);
}

/* What happens to the password, as lib/profile/diff.h names it, or NULL if nothing does. */
static const char *password_action(const struct user_comparison *user, const struct profile *stored)
{
	const char *public_id = stored->public_ids.count ? stored->public_ids.items[0] : "";
	struct ha1_set hashes[2];
	bool is_same;

	if (!gives_password(user->given))
		return user->had_password && !user->keeps_password ? "erased" : NULL;
	if (!user->had_password)
		return "set";
	compute_hashes(user, public_id, &hashes[0]);
	is_same = read_hashes(user, public_id, &hashes[1]) &&
		  memcmp(&hashes[0], &hashes[1], sizeof(hashes[0])) == 0;
	explicit_bzero(hashes, sizeof(hashes));
	return is_same ? NULL : "changed";
}

static void tally_losses(const struct user_comparison *user, const struct profile *stored)
{
	const struct profile *given = user->given;
	struct db_users_plan *plan = user->plan;
	bool is_erased = user->had_password && !user->keeps_password && !gives_password(given);
	bool is_disabled = stored->enabled && !given->enabled;

	for (enum right right = 0; right < RIGHT_COUNT; right++) {
		if (profile_allows(stored, right) && !profile_allows(given, right))
			report_tally(plan, TALLY_RIGHT_TAKEN + right, given->mcptt_id);
	}
	if (is_erased)
		report_tally(plan, TALLY_PASSWORD_ERASED, given->mcptt_id);
	if (is_disabled)
		report_tally(plan, TALLY_DISABLED, given->mcptt_id);
	if (is_disabled || (is_erased && plan->settings.needs_passwords))
		report_locked_out(plan);
	/* The rest is no slip where one user is changed by hand. */
	if (plan->settings.mode == DB_USERS_CHANGE)
		return;
	if (given->enabled && !stored->enabled)
		report_tally(plan, TALLY_ENABLED, given->mcptt_id);
	for (size_t i = 0; i < stored->public_ids.count; i++) {
		if (!text_list_contains(&given->public_ids, stored->public_ids.items[i])) {
			report_tally(plan, TALLY_IDENTITY_LOST, given->mcptt_id);
			break;
		}
	}
}

/* Returns whether there are any. */
static bool report_changes(const struct user_comparison *user)
{
	struct db_users_plan *plan = user->plan;
	struct profile stored = { 0 };
	json_t *changes = NULL;
	bool has_changed;

	if (users_read_profile(plan->store, user->given->mcptt_id, &stored) && plan_is_ok(plan)) {
		const char *action = password_action(user, &stored);

		changes = profile_diff(&stored, user->given);
		plan_check_memory(
			plan, !changes || (action && profile_diff_add_password(changes, action)));
		tally_losses(user, &stored);
	}
	if ((has_changed = json_array_size(changes) > 0))
		report_changed(plan, &plan->report, user->given->mcptt_id, changes);
	json_decref(changes);
	profile_free(&stored);
	return has_changed;
}

/* A struct ha1_set for each public identity, if the user has a password. */
static void collect_hashes(const struct user_comparison *user, struct buf *all)
{
	const struct profile *given = user->given;
	bool computes = gives_password(given) && !user->plan->settings.dry_run;

	for (size_t i = 0; (computes || user->keeps_password) && i < given->public_ids.count; i++) {
		const char *public_id = given->public_ids.items[i];
		struct ha1_set hashes = { 0 };

		if (computes)
			compute_hashes(user, public_id, &hashes);
		else if (!read_hashes(user, public_id, &hashes))
			plan_refuse(user->plan, EINVAL,
				    "%s: public_ids: give the password again for the new public "
				    "identity %s; "
				    "only its hashes are stored",
				    given->mcptt_id, public_id);
		buf_add(all, &hashes, sizeof(hashes));
		explicit_bzero(&hashes, sizeof(hashes));
	}
}

static void stage(const struct user_comparison *user)
{
	struct db_users_plan *plan = user->plan;
	struct profile without_password = *user->given;
	struct buf hashes = { 0 };
	struct buf packed = { 0 };

	collect_hashes(user, &hashes);
	without_password.password = NULL;
	profile_pack(&without_password, &packed);
	plan_check_memory(plan, hashes.failed || packed.failed);
	if (!plan->settings.dry_run)
		sql_run(plan->scratch, "INSERT INTO writes VALUES (?, ?, ?, ?, ?, ?)",
			SQL_VALUES(SQL_TEXT(user->given->mcptt_id), SQL_INT(user->stored_id),
				   SQL_BLOB(packed.data, packed.len),
				   SQL_BLOB(user->keeps_password ? NULL : user->fingerprint,
					    sizeof(user->fingerprint)),
				   SQL_BLOB(hashes.data, hashes.len),
				   SQL_TEXT(gives_password(user->given) ? plan->settings.domain
									: NULL)));
	buf_free(&hashes);
	buf_free(&packed);
}

bool compare_given(struct db_users_plan *plan, const struct profile *profile)
{
	struct user_comparison user = { .plan = plan, .given = profile };

	take_fingerprint(&user);
	find_stored(&user);
	if (user.stored_id && plan->settings.mode == DB_USERS_ADD)
		plan_refuse(plan, EEXIST, "%s: this user exists already", profile->mcptt_id);
	if (!user.stored_id && plan->settings.mode == DB_USERS_CHANGE)
		plan_refuse(plan, ENOENT, "%s: no such user", profile->mcptt_id);
	if (!plan_is_ok(plan))
		return false;
	/* One whose password is being erased is warned of as that. */
	identities_tally_warnings(plan, profile, gives_password(profile) || user.had_password);
	if (!user.stored_id)
		report_added(plan, &plan->report, profile->mcptt_id);
	if (!user.stored_id || (!user.is_same && report_changes(&user)))
		stage(&user);
	return user.stored_id != 0;
}

void compare_deleted(struct db_users_plan *plan, const char *mcptt_id)
{
	report_deleted(plan, &plan->report, mcptt_id);
	report_tally(plan, TALLY_DELETED, mcptt_id);
	if (!plan->settings.dry_run)
		sql_run(plan->scratch, "INSERT INTO writes (mcptt_id) VALUES (?)",
			SQL_VALUES(SQL_TEXT(mcptt_id)));
}
