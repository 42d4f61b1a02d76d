/* The `group` commands that only read. They hold admin->changing, so the groups stay as they are.
 */
#include "db/groups.h"
#include "server/admin/commands.h"

static json_t *summary_of(const struct group *group)
{
	return json_pack("{s:s, s:s, s:b, s:I, s:s?}", "group_id", group->group_id, "type",
			 group_type_names[group->type], "enabled", group->enabled, "member_count",
			 (json_int_t)group->members.count, "name", group->name);
}

static void list_all(struct task *task, json_t *(*describe)(const struct group *group))
{
	pthread_mutex_lock(&task->admin->changing);

	const struct group_list *groups = db_groups(task->context->db);

	task->result = json_array();
	for (size_t i = 0; task->result && i < groups->count; i++)
		task_append(task, describe(&groups->items[i]));
	pthread_mutex_unlock(&task->admin->changing);
}

void command_group_list(struct task *task)
{
	list_all(task, summary_of);
}

void command_group_export(struct task *task)
{
	list_all(task, group_to_json);
	task->result = json_pack("{s:o}", "groups", task->result);
}

void command_group_show(struct task *task)
{
	char id[URI_SIZE];

	pthread_mutex_lock(&task->admin->changing);
	if (task_mcptt_id(task, "group", id)) {
		const struct group *group = db_group_find(task->context->db, id);

		if (group)
			task->result = group_to_json(group);
		else
			task_fail(task, "%s: no such group", id);
	}
	pthread_mutex_unlock(&task->admin->changing);
}
