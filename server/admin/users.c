/* The `user` commands that only read. */
#include <errno.h>

#include "lib/profile/keys.h"
#include "server/admin/commands.h"
#include "server/admin/user_store.h"

static void step_find_id(struct task *task, void *id)
{
	task_mcptt_id(task, "user", id);
}

static json_t *summary_of(const struct profile *profile)
{
	static const char *const names[] = { "mcptt_id",    "public_ids",     "enabled",
					     "answer_mode", "floor_priority", "max_calls",
					     "name" };
	json_t *summary = json_object();

	for (size_t i = 0; i < ARRAY_LEN(names); i++) {
		json_t *value = json_key_write(json_keys_find(profile_keys, names[i]), profile);

		if (json_object_set_new(summary, names[i], value) != 0) {
			json_decref(summary);
			return NULL;
		}
	}
	return summary;
}

/* Without the empty lists and refused rights, which an absent key means too. */
static json_t *entry_of(const struct profile *profile)
{
	json_t *entry = profile_to_json(profile);
	const char *name;
	json_t *value;
	void *next;

	json_object_foreach_safe(entry, next, name, value)
	{
		if (json_is_array(value) && json_array_size(value) == 0)
			json_object_del(entry, name);
	}
	for (enum right right = 0; right < RIGHT_COUNT; right++) {
		if (!profile_allows(profile, right))
			json_object_del(json_object_get(entry, "allow"), right_name(right));
	}
	return entry;
}

static void list_all(struct task *task, json_t *(*describe)(const struct profile *profile))
{
	struct profile_list users = { 0 };

	if (user_store_read(task, NULL, &users) == 0)
		task->result = json_array();
	for (size_t i = 0; task->result && i < users.count; i++)
		task_append(task, describe(&users.items[i]));
	profile_list_free(&users);
}

void command_user_list(struct task *task)
{
	list_all(task, summary_of);
}

void command_user_export(struct task *task)
{
	list_all(task, entry_of);
	task->result = json_pack("{s:o}", "users", task->result);
}

void command_user_show(struct task *task)
{
	struct profile_list users = { 0 };
	char id[URI_SIZE];

	task_call(task, step_find_id, id);
	if (!task_failed(task) && user_store_read(task, id, &users) == ENOENT)
		task_fail(task, "%s: no such user", id);
	if (users.count > 0)
		task->result = profile_to_json(&users.items[0]);
	profile_list_free(&users);
}
