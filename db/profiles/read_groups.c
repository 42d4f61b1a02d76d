#include "db/profiles/read_groups.h"

#include <errno.h>
#include <jansson.h>
#include <stdlib.h>

bool groups_parse(struct sql *sql, const char *document, struct group *group)
{
	json_error_t fault;
	json_t *json = json_loads(document, 0, &fault);
	struct buf ignored = { 0 };
	int err;

	*group = (struct group){ 0 };
	if (json)
		err = group_from_json(json, group, &ignored);
	else
		err = json_error_code(&fault) == json_error_out_of_memory ? ENOMEM : EINVAL;
	if (err == ENOMEM)
		sql_fail(sql, SQLITE_NOMEM, "out of memory");
	else if (err)
		sql_fail(sql, SQLITE_CORRUPT, "a group is malformed");
	buf_free(&ignored);
	json_decref(json);
	return !err;
}

bool groups_read_one(struct sql *sql, const char *group_id, struct group *group)
{
	sqlite3_stmt *row = sql_query(sql, "SELECT document FROM groups WHERE group_id = ?",
				      SQL_VALUES(SQL_TEXT(group_id)));
	bool found = sql_row(sql, row) && groups_parse(sql, sql_text(row, 0), group);

	sqlite3_reset(row);
	return found;
}

struct group_set *groups_read_all(struct sql *sql)
{
	size_t count = (size_t)sql_run(sql, "SELECT count(*) FROM groups", NULL);
	struct group_list list = { .items = calloc(count + 1, sizeof(struct group)) };
	sqlite3_stmt *rows = sql_query(sql, "SELECT document FROM groups", NULL);
	struct group_set *set = NULL;

	while (list.items && list.count < count && sql_row(sql, rows))
		groups_parse(sql, sql_text(rows, 0), &list.items[list.count++]);
	if (!list.items || (sql->code == SQLITE_OK && group_set_new(&set, &list) != 0))
		sql_fail(sql, SQLITE_NOMEM, "out of memory");
	group_list_free(&list);
	return set;
}

void groups_read_changed(struct sql *sql, int64_t generation, struct text_list *group_ids)
{
	static const char query[] = "SELECT DISTINCT group_id FROM group_versions"
				    " WHERE added > ?1 OR retired > ?1 ORDER BY group_id";
	sqlite3_stmt *rows = sql_query(sql, query, SQL_VALUES(SQL_INT(generation)));

	while (sql_row(sql, rows)) {
		if (text_list_add(group_ids, sql_text(rows, 0)) != 0)
			sql_fail(sql, SQLITE_NOMEM, "out of memory");
	}
}
