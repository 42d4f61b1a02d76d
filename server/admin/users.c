/* The `user` commands. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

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

/* ENOENT is left to the caller to report. */
static int read_user(struct task *task, const char *id, json_t **userp)
{
	struct profile_list users = { 0 };
	int err = user_store_read(task, id, &users);

	if (!err && !(*userp = profile_to_json(&users.items[0])))
		err = ENOMEM;
	profile_list_free(&users);
	return err;
}

void command_user_show(struct task *task)
{
	char id[URI_SIZE];

	task_call(task, step_find_id, id);
	if (!task_failed(task) && read_user(task, id, &task->result) == ENOENT)
		task_fail(task, "%s: no such user", id);
}

/*
 * RFC 7396: objects merge, null removes a key, and any other value replaces it. A key that the
 * table lacks stays even if it is null, to be reported.
 */
static int merge_patch(json_t *target, json_t *patch, const struct json_key *keys)
{
	const char *name;
	json_t *value;

	json_object_foreach (patch, name, value) {
		const struct json_key *key = json_keys_find(keys, name);
		json_t *old = json_object_get(target, name);
		int err = 0;

		if (key && json_is_null(value))
			json_object_del(target, name);
		else if (key && key->keys && json_is_object(value) && json_is_object(old))
			err = merge_patch(old, value, key->keys);
		else if (json_object_set_new(target, name, json_deep_copy(value)) != 0)
			err = ENOMEM;
		if (err)
			return err;
	}
	return 0;
}

/* Takes the contents of `more`. */
static int append_profiles(struct profile_list *list, struct profile_list *more)
{
	struct profile *items =
		reallocarray(list->items, list->count + more->count + 1, sizeof(*items));

	if (!items)
		return ENOMEM;
	memcpy(items + list->count, more->items, more->count * sizeof(*items));
	*list = (struct profile_list){ items, list->count + more->count };
	more->count = 0;
	return 0;
}

/* Appends the user as the patch leaves it: the stored one unless `mode` adds, else a new one. */
static int add_patched(struct task *task, enum db_users_mode mode, const char *id, json_t *patch,
		       struct profile_list *list)
{
	struct profile profile = { 0 };
	json_t *user = NULL;
	int err = mode == DB_USERS_ADD ? ENOENT : read_user(task, id, &user);

	if (err == ENOENT && mode == DB_USERS_CHANGE)
		task_fail(task, "%s: no such user", id);
	else if (err == ENOENT)
		err = (user = json_pack("{s:s, s:{}}", "mcptt_id", id, "allow")) ? 0 : ENOMEM;
	if (!err)
		err = merge_patch(user, patch, profile_keys);
	if (!err)
		err = profile_from_json(user, &profile, &task->error);
	/* To the store, no password means the old one, and an empty one means none. */
	if (!err && json_is_null(json_object_get(patch, "password")))
		err = (profile.password = strdup("")) ? 0 : ENOMEM;
	if (!err)
		err = append_profiles(list, &(struct profile_list){ &profile, 1 });
	if (err)
		profile_free(&profile);
	json_decref(user);
	return err;
}

static void report_change(struct task *task, const char *subject, const struct user_counts *counts)
{
	task_audit(task, subject);
	task->result = user_counts_to_json(counts);
}

static void put_one(struct task *task, enum db_users_mode mode)
{
	json_t *values = json_object_get(task->request, "values");
	struct profile_list list = { 0 };
	struct user_counts counts;
	char id[URI_SIZE];

	if (json_object_get(values, "mcptt_id"))
		task_fail(task, "mcptt_id: it cannot be set; add a new user, and delete the old");
	else if (task_mcptt_id(task, "user", id) &&
		 add_patched(task, mode, id, values, &list) == 0 &&
		 user_store_put(task, mode, &list, &counts) == 0)
		report_change(task, id, &counts);
	profile_list_free(&list);
}

static void add(struct task *task)
{
	put_one(task, DB_USERS_ADD);
}

static void change(struct task *task)
{
	put_one(task, DB_USERS_CHANGE);
}

static void delete_one(struct task *task)
{
	struct user_counts counts;
	char id[URI_SIZE];

	if (task_mcptt_id(task, "user", id) && user_store_delete(task, id, &counts) == 0)
		report_change(task, id, &counts);
}

/* Fills in what an entry of an imported file leaves out, from the stored profile if there is one.
 */
static int complete_entry(struct task *task, json_t *defaults, json_t *entry)
{
	const char *given_id = json_string_value(json_object_get(entry, "mcptt_id"));
	json_t *user = NULL;
	char id[URI_SIZE];
	int err;

	if (!given_id || uri_normalize(id, given_id) != 0)
		return 0;
	if ((err = read_user(task, id, &user)) == ENOENT)
		err = (user = json_pack("{s:{}}", "allow")) ? 0 : ENOMEM;
	if (!err && task_flag(task, "merge")) {
		if ((err = merge_patch(user, defaults, profile_keys)) == 0 &&
		    (err = merge_patch(user, entry, profile_keys)) == 0 &&
		    (json_object_clear(entry) != 0 || json_object_update(entry, user) != 0))
			err = ENOMEM;
	} else if (!err && json_is_false(json_object_get(user, "enabled")) &&
		   !json_object_get(defaults, "enabled") && !json_object_get(entry, "enabled")) {
		err = json_object_set_new(entry, "enabled", json_false()) ? ENOMEM : 0;
	}
	json_decref(user);
	return err;
}

static int add_users_file(struct task *task, const char *name, json_t *root,
			  struct profile_list *list)
{
	json_t *defaults = json_object_get(root, "defaults");
	json_t *entries = json_object_get(root, "users");
	struct profile_list users = { 0 };
	int err = 0;

	for (size_t i = 0; !err && i < json_array_size(entries); i++)
		err = complete_entry(task, defaults, json_array_get(entries, i));
	if (!err)
		err = profile_list_from_json(name, root, &users, &task->error);
	if (!err)
		err = append_profiles(list, &users);
	profile_list_free(&users);
	return err;
}

/* A TS 24.484 document gives only the keys that it governs. */
static int add_document(struct task *task, json_t *document, struct profile_list *list)
{
	const char *name = json_string_value(json_object_get(document, "name"));
	json_t *patch = json_object_get(document, "profile");
	const char *given_id = json_string_value(json_object_get(patch, "mcptt_id"));
	char id[URI_SIZE];
	int err;

	if (given_id && uri_normalize(id, given_id) == 0) {
		if ((err = add_patched(task, DB_USERS_MERGE, id, patch, list)) == EINVAL)
			task_fail(task, "%s: does not fit the stored profile of %s",
				  name ? name : "", id);
		return err;
	}
	return add_users_file(task, name, json_object_get(document, "users_file"), list);
}

static void import(struct task *task)
{
	json_t *documents = json_object_get(task->request, "documents");
	bool dry_run = task_flag(task, "dry_run");
	struct profile_list list = { 0 };
	struct user_counts counts;
	int err = 0;

	for (size_t i = 0; !err && i < json_array_size(documents); i++)
		err = add_document(task, json_array_get(documents, i), &list);
	if (!err)
		err = user_store_put(task, dry_run ? DB_USERS_DRY_RUN : DB_USERS_MERGE, &list,
				     &counts);
	if (!err && dry_run) {
		task->result = user_counts_to_json(&counts);
		json_object_set_new(task->result, "dry_run", json_true());
	} else if (!err) {
		report_change(task, NULL, &counts);
	}
	profile_list_free(&list);
}

static void edit(struct task *task, void (*perform)(struct task *task))
{
	pthread_mutex_lock(&task->admin->changing);

	const char *users_file = task->server->config.users_file;

	if (users_file)
		task_fail(task, "the users come from %s; edit that file, and reload", users_file);
	else
		perform(task);
	pthread_mutex_unlock(&task->admin->changing);
}

void command_user_add(struct task *task)
{
	edit(task, add);
}

void command_user_change(struct task *task)
{
	edit(task, change);
}

void command_user_delete(struct task *task)
{
	edit(task, delete_one);
}

void command_user_import(struct task *task)
{
	edit(task, import);
}
