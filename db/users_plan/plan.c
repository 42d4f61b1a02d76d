/* A plan's life: its two databases, and what is put into it. */
#include "db/users_plan/plan.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "db/profiles/read.h"
#include "db/sqlite/inspect.h"
#include "db/sqlite/schema.h"
#include "db/users_plan/compare.h"
#include "db/users_plan/group_checks.h"
#include "db/users_plan/identities.h"
#include "db/users_plan/lists.h"
#include "db/users_plan/report.h"
#include "db/users_plan/state.h"
#include "lib/json/file.h"
#include "lib/profile/users_file.h"

#define BUSY_TIMEOUT_MS 2000
/* Each read transaction costs system calls, and a long one keeps the log from being emptied. */
#define USERS_PER_TRANSACTION 64

/*
 * SQLite makes the file, and unlinks it, once the cache is full. The one transaction is never
 * committed. No query may need a sorter, which would map its own file into memory.
 */
static const char scratch_tables[] =
	"PRAGMA journal_mode = OFF; PRAGMA cache_size = -4096; BEGIN;"
	"CREATE TABLE given (folded TEXT, mcptt_id TEXT, position INTEGER, is_reachable INTEGER,"
	" PRIMARY KEY (folded, mcptt_id)) WITHOUT ROWID;"
	"CREATE TABLE identities (public_id TEXT PRIMARY KEY, mcptt_id TEXT, position INTEGER)"
	" WITHOUT ROWID;"
	"CREATE TABLE entries (list INTEGER, uri TEXT, first_user TEXT, users INTEGER,"
	" PRIMARY KEY (list, uri)) WITHOUT ROWID;"
	"CREATE TABLE pairs (list INTEGER, mcptt_id TEXT, uri TEXT,"
	" PRIMARY KEY (list, mcptt_id, uri)) WITHOUT ROWID;" USERS_WRITES_TABLE GROUPS_WRITES_TABLE;

/* Takes the store, which is NULL if memory ran out. */
static int start(struct db_users_plan **planp, struct db_users_plan values)
{
	struct db_users_plan *plan = malloc(sizeof(*plan));
	int err;

	if (!plan || !values.store || !(values.scratch = sql_open("", 0))) {
		error_start_line(values.error);
		buf_add_text(values.error, "out of memory");
		sql_close(values.store);
		free(plan);
		return ENOMEM;
	}
	*plan = values;
	report_init(plan);
	plan->group_ids = json_object();
	plan->folded_group_ids = json_object();
	plan_check_memory(plan, !plan->group_ids || !plan->folded_group_ids);
	plan->settings.partner_domains = (struct text_list){ 0 };
	for (size_t i = 0; i < values.settings.partner_domains.count; i++)
		plan_check_memory(plan, text_list_add(&plan->settings.partner_domains,
						      values.settings.partner_domains.items[i]));
	plan->locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
	sql_script(plan->scratch, scratch_tables);
	plan->change.writes = plan->scratch;
	plan->change.generation = sql_run(plan->store, "SELECT generation FROM state", NULL);
	plan->stored_count = (size_t)inspect_user_count(plan->store);
	if ((err = plan_status(plan)) != 0)
		db_users_plan_free(plan);
	else
		*planp = plan;
	return err;
}

int users_plan_for_file(struct db_users_plan **planp, struct file *file,
			const struct db_users_settings *settings, struct buf *error)
{
	struct db_users_plan plan = { .settings = *settings, .error = error, .file = file };
	int err = file_connect(file, &plan.store, BUSY_TIMEOUT_MS, error);

	return err && err != ENOMEM ? err : start(planp, plan);
}

int db_users_plan_for_path(struct db_users_plan **planp, const char *path,
			   const struct db_users_settings *settings, struct buf *error)
{
	struct db_users_plan plan = { .settings = *settings, .error = error, .path = path };
	char resolved[PATH_MAX];

	plan.settings.dry_run = true;
	plan.store = realpath(path, resolved) ? inspect_open(resolved) : NULL;
	/* A database that is yet to be made counts as an empty one. */
	if (!plan.store || !schema_read_as_current(plan.store)) {
		sql_close(plan.store);
		if ((plan.store = sql_open(":memory:", 0)))
			schema_migrate(plan.store, &schema_current);
	}
	return start(planp, plan);
}

void db_users_plan_free(struct db_users_plan *plan)
{
	if (!plan)
		return;
	sql_close(plan->store);
	sql_close(plan->scratch);
	text_list_free(&plan->settings.partner_domains);
	if (plan->locale)
		freelocale(plan->locale);
	report_free(plan);
	json_decref(plan->group_ids);
	json_decref(plan->folded_group_ids);
	free(plan);
}

int db_users_plan_read(struct db_users_plan *plan, const char *mcptt_id, struct profile *profile)
{
	bool found = users_read_profile(plan->store, mcptt_id, profile);
	int err = plan_status(plan);

	if (err)
		profile_free(profile);
	return err || found ? err : ENOENT;
}

static void end_transaction(struct db_users_plan *plan)
{
	if (!sqlite3_get_autocommit(plan->store->handle))
		sql_run(plan->store, "COMMIT", NULL);
}

int db_users_plan_put(struct db_users_plan *plan, const struct profile *profile)
{
	if (plan->given_count % USERS_PER_TRANSACTION == 0) {
		end_transaction(plan);
		sql_run(plan->store, "BEGIN", NULL);
	}
	identities_add(plan, profile);
	plan->concerns_stored_lists |= lists_add(plan, profile);
	plan->given_and_stored_count += compare_given(plan, profile);
	plan->given_count++;
	return plan_status(plan);
}

static int put_user_of_file(void *plan, const struct profile *profile)
{
	return db_users_plan_put(plan, profile);
}

int db_users_plan_put_file(struct db_users_plan *plan, const char *path)
{
	struct buf faults = { 0 };
	struct json_reader duplicates = { .file = path, .error = &faults };

	/* So that the next start can tell that the file is loaded already. */
	if (plan->settings.mode == DB_USERS_REPLACE && !plan->settings.dry_run)
		source_note(&plan->change.users_source, path, plan->settings.domain);
	plan->duplicates = &duplicates;
	if (plan_status(plan) == 0)
		plan->err = users_file_scan(path, put_user_of_file, plan, plan->error);
	plan->duplicates = NULL;
	if (!plan->err && (plan->err = json_reader_finish(&duplicates)) != 0) {
		error_start_line(plan->error);
		buf_add_text(plan->error, buf_text(&faults));
	}
	buf_free(&faults);
	if (!plan->err)
		source_confirm(&plan->change.users_source, path, plan->settings.domain);
	return plan->err;
}

int db_users_plan_delete(struct db_users_plan *plan, const char *mcptt_id)
{
	if (identities_status(plan, mcptt_id) == USER_UNKNOWN)
		plan_refuse(plan, ENOENT, "%s: no such user", mcptt_id);
	compare_deleted(plan, mcptt_id);
	lists_warn_of_deleted(plan, mcptt_id);
	return plan_status(plan);
}

static void delete_unlisted(struct db_users_plan *plan)
{
	sqlite3_stmt *rows = sql_query(plan->store, "SELECT mcptt_id FROM users", NULL);

	while (plan_is_ok(plan) && sql_row(plan->store, rows)) {
		if (!identities_is_given(plan, sql_text(rows, 0)))
			compare_deleted(plan, sql_text(rows, 0));
	}
}

static int finish(struct db_users_plan *plan, bool reviews_groups)
{
	const struct db_plan_report *report = &plan->report;

	end_transaction(plan);
	if (plan->settings.mode != DB_USERS_REPLACE)
		identities_check_against_store(plan);
	else if (plan->given_and_stored_count < plan->stored_count)
		delete_unlisted(plan);
	if (plan->settings.mode != DB_USERS_REPLACE && plan->concerns_stored_lists)
		lists_add_stored(plan, false);
	group_checks_finish(plan, reviews_groups);
	lists_tally_barred_callers(plan);
	report_tallies(plan);
	lists_warn(plan);
	plan->change.has_users = report->added || report->changed || report->deleted;
	plan->change.users_source.is_set =
		plan->change.has_users || plan->settings.mode == DB_USERS_REPLACE;
	plan->change.groups_source.is_set = plan->change.has_groups || plan->replaces_groups;
	plan->change.growth = (int64_t)report->added - (int64_t)report->deleted;
	return plan_status(plan);
}

int db_users_plan_finish(struct db_users_plan *plan)
{
	return finish(plan, plan->settings.mode == DB_USERS_REPLACE);
}

int db_users_plan_review(struct db_users_plan *plan)
{
	identities_review_stored(plan);
	lists_add_stored(plan, true);
	return finish(plan, true);
}

const struct db_plan_report *db_users_plan_group_report(const struct db_users_plan *plan)
{
	return plan->edits_groups ? &plan->group_report : NULL;
}

const struct db_plan_report *db_users_plan_report(const struct db_users_plan *plan)
{
	return &plan->report;
}

const struct users_change *users_plan_change(const struct db_users_plan *plan)
{
	return &plan->change;
}
