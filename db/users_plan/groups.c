#include "db/users_plan/groups.h"

#include <stdlib.h>

#include "db/users_plan/state.h"

static void stage(struct db_users_plan *plan, const char *group_id, const char *document,
		  size_t members)
{
	plan->change.has_groups = true;
	sql_run(plan->scratch, "INSERT INTO group_writes VALUES (?, ?, ?)",
		SQL_VALUES(SQL_TEXT(group_id), SQL_TEXT(document), SQL_INT(members)));
}

static void put_group(struct db_users_plan *plan, const struct group *group)
{
	json_t *json = group_to_json(group);
	char *document = json ? json_dumps(json, JSON_COMPACT) : NULL;

	plan_check_memory(plan, !document);
	if (!sql_run(plan->store, "SELECT document IS ? FROM groups WHERE group_id = ?",
		     SQL_VALUES(SQL_TEXT(document), SQL_TEXT(group->group_id))))
		stage(plan, group->group_id, document, group->members.count);
	free(document);
	json_decref(json);
}

int db_users_plan_put_groups(struct db_users_plan *plan, const struct group_list *groups)
{
	json_t *given = json_object();

	for (size_t i = 0; i < groups->count && plan_is_ok(plan); i++) {
		plan_check_memory(
			plan, json_object_set_new(given, groups->items[i].group_id, json_null()));
		put_group(plan, &groups->items[i]);
	}

	sqlite3_stmt *rows = sql_query(plan->store, "SELECT group_id FROM groups", NULL);

	while (plan_is_ok(plan) && sql_row(plan->store, rows)) {
		if (!json_object_get(given, sql_text(rows, 0)))
			stage(plan, sql_text(rows, 0), NULL, 0);
	}
	json_decref(given);
	return plan->err;
}
