/* The `group` commands that change the store. */
#include <errno.h>
#include <string.h>

#include "db/groups.h"
#include "db/users_plan/groups.h"
#include "lib/group/groups_file.h"
#include "lib/group/patch.h"
#include "lib/json/reader.h"
#include "server/admin/commands.h"
#include "server/admin/edit.h"

/* The stored group, or one that has only the ID. NULL when out of memory. */
static json_t *read_group(const struct store_edit *edit, const char *id)
{
	const struct group *stored = db_group_find(edit->task->context->db, id);

	return stored ? group_to_json(stored)
		      : json_pack("{s:s, s:[], s:{}}", "group_id", id, "members", "allow");
}

/* Takes the JSON. `document` is the name of what it comes from, or NULL. */
static int put_group(struct store_edit *edit, json_t *json, const char *document)
{
	struct json_reader reader = { .file = document, .error = &edit->task->error };
	struct group group = { 0 };

	group_read(&reader, NULL, json, &group);

	int err = json_reader_finish(&reader);

	if (!err)
		err = db_users_plan_put_group(edit->plan, &group);
	group_free(&group);
	json_decref(json);
	return err;
}

static json_t *patched_group(const struct store_edit *edit, const char *id, json_t *patch)
{
	json_t *group = read_group(edit, id);

	if (group && group_patch(group, patch) == 0)
		return group;
	json_decref(group);
	return NULL;
}

/* `change` is {"member", "action": "add" or "remove"}, or {"member", "key", "value"}. */
static int change_member(struct task *task, json_t *members, json_t *change)
{
	const char *id = json_string_value(json_object_get(change, "member"));
	const char *key = json_string_value(json_object_get(change, "key"));
	const char *action = json_string_value(json_object_get(change, "action"));
	size_t at = 0;

	if (!id || !key == !action)
		return EINVAL;
	for (; at < json_array_size(members); at++) {
		const char *other = group_member_id(json_array_get(members, at));

		if (other && strcmp(other, id) == 0)
			break;
	}

	json_t *member = json_array_get(members, at);
	json_t *value = json_object_get(change, "value");

	if (action && strcmp(action, "add") == 0)
		return !member && json_array_append_new(members, json_string(id)) ? ENOMEM : 0;
	if (!member) {
		task_fail(task, "%s: not a member of this group", id);
		return ENOENT;
	}
	if (action)
		return json_array_remove(members, at) ? ENOMEM : 0;
	if (!json_is_object(member) &&
	    json_array_set_new(members, at, member = json_pack("{s:s}", "mcptt_id", id)) != 0)
		return ENOMEM;
	if (!json_is_null(value))
		return json_object_set(member, key, value) ? ENOMEM : 0;
	json_object_del(member, key);
	return 0;
}

static int put_one(struct store_edit *edit)
{
	struct task *task = edit->task;
	json_t *values = json_object_get(task->request, "values");
	json_t *changes = json_object_get(task->request, "member_changes");

	if (json_object_get(values, "group_id")) {
		task_fail(task, "group_id: it cannot be set; add a new group, and delete the old");
		return EINVAL;
	}
	if (!task_mcptt_id(task, "group", edit->subject))
		return EINVAL;

	bool exists = db_group_find(task->context->db, edit->subject) != NULL;

	if (exists == (edit->mode == DB_USERS_ADD)) {
		task_fail(task, "%s: %s", edit->subject,
			  exists ? "this group exists already" : "no such group");
		return EINVAL;
	}

	json_t *group = patched_group(edit, edit->subject, values);
	int err = group ? 0 : ENOMEM;

	for (size_t i = 0; !err && i < json_array_size(changes); i++)
		err = change_member(task, json_object_get(group, "members"),
				    json_array_get(changes, i));
	if (!err)
		return put_group(edit, group, NULL);
	json_decref(group);
	return err;
}

static int delete_one(struct store_edit *edit)
{
	if (!task_mcptt_id(edit->task, "group", edit->subject))
		return EINVAL;
	return db_users_plan_delete_group(edit->plan, edit->subject);
}

/* Adds to an entry of an imported file what it leaves out, and the stored group has. */
static int complete_entry(struct store_edit *edit, json_t *defaults, json_t *entry)
{
	const char *given_id = json_string_value(json_object_get(entry, "group_id"));
	char id[URI_SIZE];

	if (!given_id || uri_normalize(id, given_id) != 0)
		return 0; /* reading the entry reports it */
	if (task_flag(edit->task, "merge")) {
		json_t *group = patched_group(edit, id, defaults);
		bool failed = !group || group_patch(group, entry) != 0 ||
			      json_object_clear(entry) != 0 ||
			      json_object_update(entry, group) != 0;

		json_decref(group);
		return failed ? ENOMEM : 0;
	}

	const struct group *stored = db_group_find(edit->task->context->db, id);

	if (!stored || stored->enabled || json_object_get(defaults, "enabled") ||
	    json_object_get(entry, "enabled"))
		return 0;
	return json_object_set_new(entry, "enabled", json_false()) ? ENOMEM : 0;
}

static int put_groups_file(struct store_edit *edit, const char *name, json_t *root)
{
	json_t *defaults = json_object_get(root, "defaults");
	json_t *entries = json_object_get(root, "groups");
	struct group_list groups = { 0 };
	int err = 0;

	/* Members among the defaults are a fault, which reading the file reports. */
	for (size_t i = 0;
	     !err && !json_object_get(defaults, "members") && i < json_array_size(entries); i++)
		err = complete_entry(edit, defaults, json_array_get(entries, i));
	if (!err)
		err = group_list_from_json(name, root, &groups, &edit->task->error);
	for (size_t i = 0; !err && i < groups.count; i++)
		err = db_users_plan_put_group(edit->plan, &groups.items[i]);
	group_list_free(&groups);
	return err;
}

/* A TS 24.481 document, or the rows of a spreadsheet, give only the keys that they govern. */
static int put_document(struct store_edit *edit, const char *name, json_t *document)
{
	json_t *patch = json_object_get(document, "group");
	const char *id = json_string_value(json_object_get(patch, "group_id"));

	if (!id)
		return put_groups_file(edit, name, json_object_get(document, "groups_file"));

	json_t *group = patched_group(edit, id, patch);

	return group ? put_group(edit, group, name) : ENOMEM;
}

static int put_documents(struct store_edit *edit)
{
	int err = edit_each_document(edit, put_document);

	if (err || db_users_plan_group_report(edit->plan))
		return err;
	task_fail(edit->task, "there is no group to import");
	return EINVAL;
}

void command_group_add(struct task *task)
{
	edit_groups(task, DB_USERS_ADD, put_one);
}

void command_group_change(struct task *task)
{
	edit_groups(task, DB_USERS_CHANGE, put_one);
}

void command_group_delete(struct task *task)
{
	edit_groups(task, DB_USERS_CHANGE, delete_one);
}

void command_group_import(struct task *task)
{
	edit_groups(task, DB_USERS_MERGE, put_documents);
}
