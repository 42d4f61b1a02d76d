#include "db/users_plan/lists.h"

#include <stdlib.h>
#include <string.h>

#include "db/profiles/read.h"
#include "db/users_plan/identities.h"
#include "db/users_plan/report.h"
#include "db/users_plan/spelling.h"
#include "lib/base/text.h"
#include "lib/json/suggest.h"

#define MAX_WARNINGS_PER_LIST 10
#define MAX_DOMAIN_TYPOS 2
/* The members of groups are checked as one more list. */
#define MEMBERS DB_LIST_COUNT
#define LIST_COUNT (MEMBERS + 1)

/* Those that an emergency depends on come first. */
static const struct {
	const char *name;
	int list; /* an enum db_list, or MEMBERS */
	bool is_for_emergencies;
} lists[LIST_COUNT] = {
	{ "emergency_recipients", DB_LIST_EMERGENCY_RECIPIENTS, true },
	{ "alert_recipients", DB_LIST_ALERT_RECIPIENTS, true },
	{ "may_call", DB_LIST_MAY_CALL, false },
	{ "may_be_called_by", DB_LIST_MAY_BE_CALLED_BY, false },
	{ "members", MEMBERS, false },
};

struct bad_entry {
	struct misspelling spelling;
	enum user_status status;
	char first_user[URI_SIZE];
	int64_t users;
};

struct findings {
	struct bad_entry shown[LIST_COUNT][MAX_WARNINGS_PER_LIST];
	size_t counts[LIST_COUNT];
	struct misspelling *to_suggest[LIST_COUNT * MAX_WARNINGS_PER_LIST];
	size_t to_suggest_count;
};

/* An emergency call must pass may_call too. */
static bool bars_every_recipient(const struct profile *profile)
{
	const struct text_list *recipients = &profile->emergency_recipients;

	if (!profile->may_call.count || !profile_allows(profile, RIGHT_EMERGENCY_PRIVATE_CALL) ||
	    profile_allows(profile, RIGHT_PRIVATE_CALL_TO_ANY_USER))
		return false;
	for (size_t i = 0; i < recipients->count; i++) {
		if (text_list_contains(&profile->may_call, recipients->items[i]))
			return false;
	}
	return recipients->count > 0;
}

static void add_entry(struct db_users_plan *plan, int list, const char *uri, const char *mcptt_id)
{
	static const char add[] = "INSERT INTO entries VALUES (?, ?, ?, 1)"
				  " ON CONFLICT (list, uri) DO UPDATE SET users = users + 1";

	sql_run(plan->scratch, add, SQL_VALUES(SQL_INT(list), SQL_TEXT(uri), SQL_TEXT(mcptt_id)));
}

void lists_add_member(struct db_users_plan *plan, const char *mcptt_id, const char *group_id)
{
	add_entry(plan, MEMBERS, mcptt_id, group_id);
}

/* Who may start an emergency call to whom, and whom a user with a may_be_called_by admits. */
static void add_pair(struct db_users_plan *plan, int list, const char *uri,
		     const struct profile *user)
{
	if (user->enabled && ((list == DB_LIST_EMERGENCY_RECIPIENTS &&
			       profile_allows(user, RIGHT_EMERGENCY_PRIVATE_CALL)) ||
			      (list == DB_LIST_MAY_BE_CALLED_BY &&
			       !profile_allows(user, RIGHT_TO_RECEIVE_PRIVATE_CALL_FROM_ANY_USER))))
		sql_run(plan->scratch, "INSERT OR IGNORE INTO pairs VALUES (?, ?, ?)",
			SQL_VALUES(SQL_INT(list), SQL_TEXT(user->mcptt_id), SQL_TEXT(uri)));
}

static bool is_named_as_recipient(struct db_users_plan *plan, const char *mcptt_id)
{
	return sql_run(plan->scratch, "SELECT 1 FROM entries WHERE list = ? AND uri = ?",
		       SQL_VALUES(SQL_INT(DB_LIST_EMERGENCY_RECIPIENTS), SQL_TEXT(mcptt_id)));
}

void lists_add_stored(struct db_users_plan *plan, bool all)
{
	static const char query[] = "SELECT list, uri, mcptt_id, enabled, rights FROM list_entries"
				    " CROSS JOIN users ON id = user WHERE list != ?";
	sqlite3_stmt *rows = sql_query(plan->store, query, SQL_VALUES(SQL_INT(USERS_NAME_ENTRY)));

	while (plan_is_ok(plan) && sql_row(plan->store, rows)) {
		int list = sqlite3_column_int(rows, 0);
		const char *uri = sql_text(rows, 1);
		struct profile user = { .mcptt_id = (char *)sql_text(rows, 2),
					.enabled = sqlite3_column_int(rows, 3),
					.rights = (uint32_t)sqlite3_column_int64(rows, 4) };
		bool is_callers = list == DB_LIST_MAY_BE_CALLED_BY;

		if (!all && (list == DB_LIST_MAY_CALL ||
			     !(is_callers ? is_named_as_recipient(plan, user.mcptt_id)
					  : identities_is_given(plan, uri)) ||
			     identities_is_given(plan, user.mcptt_id)))
			continue;
		if (all || !is_callers)
			add_entry(plan, list, uri, user.mcptt_id);
		add_pair(plan, list, uri, &user);
	}
}

bool lists_add(struct db_users_plan *plan, const struct profile *profile)
{
	for (int list = 0; list < DB_LIST_COUNT; list++) {
		const struct text_list *entries = users_list_of(profile, list);

		for (size_t i = 0; i < entries->count; i++) {
			add_entry(plan, list, entries->items[i], profile->mcptt_id);
			add_pair(plan, list, entries->items[i], profile);
		}
	}
	if (bars_every_recipient(profile))
		report_tally(plan, TALLY_RECIPIENTS_BARRED, profile->mcptt_id);
	return !identities_is_reachable(profile) || profile->may_be_called_by.count ||
	       profile->emergency_recipients.count;
}

/* An emergency call must pass the recipient's may_be_called_by too. */
void lists_tally_barred_callers(struct db_users_plan *plan)
{
	static const char query[] =
		"SELECT mcptt_id || ' to ' || uri FROM pairs AS call WHERE list = ?1"
		" AND uri != mcptt_id"
		" AND EXISTS (SELECT 1 FROM pairs WHERE list = ?2 AND mcptt_id = call.uri)"
		" AND NOT EXISTS (SELECT 1 FROM pairs WHERE list = ?2 AND mcptt_id = call.uri"
		" AND uri = call.mcptt_id)";
	sqlite3_stmt *rows = sql_query(plan->scratch, query,
				       SQL_VALUES(SQL_INT(DB_LIST_EMERGENCY_RECIPIENTS),
						  SQL_INT(DB_LIST_MAY_BE_CALLED_BY)));

	while (sql_row(plan->scratch, rows))
		report_tally(plan, TALLY_CALLER_BARRED, sql_text(rows, 0));
}

static void find_bad_entries(struct db_users_plan *plan, size_t index, struct findings *findings)
{
	sqlite3_stmt *rows = sql_query(plan->scratch,
				       "SELECT uri, first_user, users FROM entries WHERE list = ?",
				       SQL_VALUES(SQL_INT(lists[index].list)));

	while (sql_row(plan->scratch, rows)) {
		const char *uri = sql_text(rows, 0);
		enum user_status status = identities_status(plan, uri);
		char host[URI_SIZE];

		if (status == USER_REACHABLE ||
		    (status == USER_UNREACHABLE && !lists[index].is_for_emergencies) ||
		    text_list_contains(&plan->settings.partner_domains, uri_host(host, uri)) ||
		    findings->counts[index]++ >= MAX_WARNINGS_PER_LIST)
			continue;

		struct bad_entry *entry = &findings->shown[index][findings->counts[index] - 1];

		entry->status = status;
		entry->users = sqlite3_column_int64(rows, 2);
		text_copy(entry->first_user, URI_SIZE, sql_text(rows, 1));
		text_copy(entry->spelling.typed, URI_SIZE, uri);
		if (status == USER_UNKNOWN &&
		    !identities_find_owner(plan, uri, entry->spelling.meant))
			findings->to_suggest[findings->to_suggest_count++] = &entry->spelling;
	}
}

static const char *similar_partner(const struct db_users_plan *plan, const char *host)
{
	const struct text_list *partners = &plan->settings.partner_domains;
	struct suggestion suggestion = { .typed = host };

	for (size_t i = 0; i < partners->count; i++)
		suggestion_offer(&suggestion, partners->items[i]);
	return suggestion.distance <= MAX_DOMAIN_TYPOS ? suggestion.best : NULL;
}

static void explain_unknown(const struct db_users_plan *plan, const struct misspelling *spelling,
			    struct buf *text)
{
	char host[URI_SIZE];
	char user[URI_SIZE];
	bool is_foreign =
		*uri_host(host, spelling->typed) && strcmp(host, plan->settings.domain) != 0;
	const char *partner = is_foreign ? similar_partner(plan, host) : NULL;

	buf_add_text(text, "is not a user");
	if (is_foreign)
		buf_printf(text, ", and %s is not a partner", host);
	if (partner)
		buf_printf(text, "; did you mean sip:%s@%s?", uri_user(user, spelling->typed),
			   partner);
	else if (*spelling->meant)
		buf_printf(text, "; did you mean %s?", spelling->meant);
	else
		buf_printf(text, "; correct it, or add the %s", is_foreign ? "partner" : "user");
}

static void start_warning(struct buf *text, const char *list, const char *first_user, int64_t users)
{
	buf_printf(text, "%s of %s", list, first_user);
	if (users > 1)
		buf_printf(text, " and %lld more", (long long)users - 1);
	buf_add_text(text, ": ");
}

static void warn_of_list(struct db_users_plan *plan, size_t index, const struct findings *findings)
{
	size_t count = findings->counts[index];
	struct buf text = { 0 };

	for (size_t i = 0; i < count && i < MAX_WARNINGS_PER_LIST; i++) {
		const struct bad_entry *entry = &findings->shown[index][i];

		start_warning(&text, lists[index].name, entry->first_user, entry->users);
		buf_printf(&text, "%s ", entry->spelling.typed);
		if (entry->status == USER_UNKNOWN)
			explain_unknown(plan, &entry->spelling, &text);
		else
			buf_add_text(&text, "cannot be called; that needs enabled and "
					    "allow.private_call_participation");
		report_warning(plan, index == MEMBERS, &text);
	}
	if (count > MAX_WARNINGS_PER_LIST) {
		buf_printf(&text, "%s: and %zu more such entries", lists[index].name,
			   count - MAX_WARNINGS_PER_LIST);
		report_warning(plan, index == MEMBERS, &text);
	}
}

void lists_warn(struct db_users_plan *plan)
{
	struct findings *findings = calloc(1, sizeof(*findings));

	plan_check_memory(plan, !findings);
	if (findings && plan_is_ok(plan)) {
		for (size_t i = 0; i < LIST_COUNT; i++)
			find_bad_entries(plan, i, findings);
		spelling_suggest(plan, findings->to_suggest, findings->to_suggest_count);
		for (size_t i = 0; i < LIST_COUNT; i++)
			warn_of_list(plan, i, findings);
	}
	free(findings);
}

void lists_warn_of_deleted(struct db_users_plan *plan, const char *mcptt_id)
{
	static const char of_users[] =
		"SELECT count(*), min(mcptt_id) FROM list_entries CROSS JOIN users ON id = user"
		" WHERE list = ?1 AND uri = ?2 AND mcptt_id != ?2";
	/* ?1 is not used. A member is in the document as a JSON text. */
	static const char of_groups[] =
		"SELECT count(*), min(group_id) FROM groups WHERE group_id != ?2"
		" AND instr(document, '\"' || replace(?2, '\\', '\\\\') || '\"')";

	for (size_t i = 0; i < LIST_COUNT; i++) {
		sqlite3_stmt *row =
			sql_query(plan->store, i == MEMBERS ? of_groups : of_users,
				  SQL_VALUES(SQL_INT(lists[i].list), SQL_TEXT(mcptt_id)));
		struct buf text = { 0 };

		if (sql_row(plan->store, row) && sqlite3_column_int64(row, 0) > 0) {
			start_warning(&text, lists[i].name, sql_text(row, 1),
				      sqlite3_column_int64(row, 0));
			buf_printf(&text, "%s is deleted; %s", mcptt_id,
				   i == MEMBERS ? "take it out there too"
						: "name another user there");
			report_warning(plan, i == MEMBERS, &text);
		}
		sqlite3_reset(row);
	}
}
