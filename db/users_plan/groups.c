#include "db/users_plan/groups.h"

#include <errno.h>
#include <stdlib.h>

#include "db/profiles/read_groups.h"
#include "db/users_plan/group_checks.h"
#include "db/users_plan/report.h"
#include "lib/group/diff.h"
#include "lib/group/groups_file.h"

static void stage(struct db_users_plan *plan, const char *group_id, const char *document,
		  size_t members)
{
	plan->change.has_groups = true;
	if (!plan->settings.dry_run)
		sql_run(plan->scratch, "INSERT INTO group_writes VALUES (?, ?, ?)",
			SQL_VALUES(SQL_TEXT(group_id), SQL_TEXT(document), SQL_INT(members)));
}

/* Returns whether the group is new, or differs from the stored one. */
static bool compare(struct db_users_plan *plan, const struct group *given)
{
	struct group stored = { 0 };

	if (!groups_read_one(plan->store, given->group_id, &stored)) {
		report_added(plan, &plan->group_report, given->group_id);
		return true;
	}

	json_t *changes = group_diff(&stored, given);
	bool has_changed = json_array_size(changes) > 0;

	plan_check_memory(plan, !changes);
	if (has_changed)
		report_changed(plan, &plan->group_report, given->group_id, changes);
	group_checks_tally_losses(plan, &stored, given);
	json_decref(changes);
	group_free(&stored);
	return has_changed;
}

int db_users_plan_put_group(struct db_users_plan *plan, const struct group *group)
{
	json_t *json = group_to_json(group);
	char *document = json ? json_dumps(json, JSON_COMPACT) : NULL;

	plan->edits_groups = true;
	plan_check_memory(plan, !document);
	group_checks_add(plan, group->group_id, group->members.count);
	group_checks_tally(plan, group);
	if (!sql_run(plan->store, "SELECT document IS ? FROM groups WHERE group_id = ?",
		     SQL_VALUES(SQL_TEXT(document), SQL_TEXT(group->group_id))) &&
	    compare(plan, group))
		stage(plan, group->group_id, document, group->members.count);
	free(document);
	json_decref(json);
	return plan_status(plan);
}

static void delete_group(struct db_users_plan *plan, const char *group_id)
{
	group_checks_add(plan, group_id, 0);
	report_deleted(plan, &plan->group_report, group_id);
	report_tally(plan, TALLY_GROUP_CLOSED, group_id);
	stage(plan, group_id, NULL, 0);
}

int db_users_plan_delete_group(struct db_users_plan *plan, const char *group_id)
{
	plan->edits_groups = true;
	if (!sql_run(plan->store, "SELECT 1 FROM groups WHERE group_id = ?",
		     SQL_VALUES(SQL_TEXT(group_id))))
		plan_refuse(plan, ENOENT, "%s: no such group", group_id);
	delete_group(plan, group_id);
	return plan_status(plan);
}

static void replace_groups(struct db_users_plan *plan, const struct group_list *groups)
{
	plan->edits_groups = plan->replaces_groups = true;
	for (size_t i = 0; i < groups->count && plan_is_ok(plan); i++)
		db_users_plan_put_group(plan, &groups->items[i]);

	sqlite3_stmt *rows = sql_query(plan->store, "SELECT group_id FROM groups", NULL);

	while (plan_is_ok(plan) && sql_row(plan->store, rows)) {
		if (!group_checks_has(plan, sql_text(rows, 0)))
			delete_group(plan, sql_text(rows, 0));
	}
}

int db_users_plan_put_groups_file(struct db_users_plan *plan, const char *path)
{
	struct group_list groups = { 0 };

	source_note(&plan->change.groups_source, path, plan->settings.domain);

	int err = group_list_load(path, &groups, plan->error);

	source_confirm(&plan->change.groups_source, path, plan->settings.domain);
	if (plan_status(plan) == 0 && (plan->err = err) == 0)
		replace_groups(plan, &groups);
	group_list_free(&groups);
	return plan_status(plan);
}
