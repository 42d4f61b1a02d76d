/* The `user` commands that change the store. */
#include <errno.h>
#include <stdlib.h>

#include "lib/json/patch.h"
#include "lib/profile/keys.h"
#include "server/admin/commands.h"
#include "server/admin/edit.h"

/* The stored profile, or one that has only the ID. Nothing stored counts for `user add`. */
static int read_user(struct store_edit *edit, const char *id, json_t **userp)
{
	struct profile stored = { 0 };
	int err = edit->mode == DB_USERS_ADD ? ENOENT : db_users_plan_read(edit->plan, id, &stored);

	if (err && err != ENOENT)
		return err;
	*userp = err ? json_pack("{s:s, s:{}}", "mcptt_id", id, "allow") : profile_to_json(&stored);
	profile_free(&stored);
	return *userp ? 0 : ENOMEM;
}

/* To a plan, no password means the stored one, and an empty one means none. */
static int put_user(struct store_edit *edit, const struct profile *profile, bool erases_password)
{
	struct profile given = *profile;
	char none[] = "";

	if (erases_password)
		given.password = none;
	return db_users_plan_put(edit->plan, &given);
}

/* `document` is the name of what the patch comes from, or NULL. */
static int put_patched(struct store_edit *edit, const char *id, json_t *patch, const char *document)
{
	struct profile profile = { 0 };
	json_t *user = NULL;
	int err = read_user(edit, id, &user);

	if (!err)
		err = json_keys_patch(user, patch, profile_keys);
	if (!err)
		err = profile_from_json(user, &profile, &edit->task->error);
	if (err == EINVAL && document)
		task_fail(edit->task, "%s: does not fit the stored profile of %s", document, id);
	if (!err)
		err = put_user(edit, &profile, json_is_null(json_object_get(patch, "password")));
	profile_free(&profile);
	json_decref(user);
	return err;
}

static int put_one(struct store_edit *edit)
{
	json_t *values = json_object_get(edit->task->request, "values");

	if (json_object_get(values, "mcptt_id")) {
		task_fail(edit->task,
			  "mcptt_id: it cannot be set; add a new user, and delete the old");
		return EINVAL;
	}
	if (!task_mcptt_id(edit->task, "user", edit->subject))
		return EINVAL;
	return put_patched(edit, edit->subject, values, NULL);
}

static int delete_one(struct store_edit *edit)
{
	if (!task_mcptt_id(edit->task, "user", edit->subject))
		return EINVAL;
	return db_users_plan_delete(edit->plan, edit->subject);
}

/* Adds to an entry of an imported file what it leaves out, and the stored profile has. */
static int complete_entry(struct store_edit *edit, json_t *defaults, json_t *entry)
{
	const char *given_id = json_string_value(json_object_get(entry, "mcptt_id"));
	json_t *user = NULL;
	char id[URI_SIZE];
	int err;

	if (!given_id || uri_normalize(id, given_id) != 0)
		return 0; /* reading the entry reports it */
	if ((err = read_user(edit, id, &user)) != 0)
		return err;
	if (task_flag(edit->task, "merge")) {
		if ((err = json_keys_patch(user, defaults, profile_keys)) == 0 &&
		    (err = json_keys_patch(user, entry, profile_keys)) == 0 &&
		    (json_object_clear(entry) != 0 || json_object_update(entry, user) != 0))
			err = ENOMEM;
	} else if (json_is_false(json_object_get(user, "enabled")) &&
		   !json_object_get(defaults, "enabled") && !json_object_get(entry, "enabled")) {
		err = json_object_set_new(entry, "enabled", json_false()) ? ENOMEM : 0;
	}
	json_decref(user);
	return err;
}

static int put_users_file(struct store_edit *edit, const char *name, json_t *root)
{
	json_t *defaults = json_object_get(root, "defaults");
	json_t *entries = json_object_get(root, "users");
	bool *erases = calloc(json_array_size(entries) + 1, sizeof(*erases));
	struct profile_list users = { 0 };
	int err = erases ? 0 : ENOMEM;

	for (size_t i = 0; !err && i < json_array_size(entries); i++) {
		json_t *entry = json_array_get(entries, i);

		erases[i] = json_is_null(json_object_get(entry, "password"));
		err = complete_entry(edit, defaults, entry);
	}
	if (!err)
		err = profile_list_from_json(name, root, &users, &edit->task->error);
	for (size_t i = 0; !err && i < users.count; i++)
		err = put_user(edit, &users.items[i], erases[i]);
	profile_list_free(&users);
	free(erases);
	return err;
}

/* A TS 24.484 document, or a row of a spreadsheet, gives only the keys that it governs. */
static int put_document(struct store_edit *edit, const char *name, json_t *document)
{
	json_t *patch = json_object_get(document, "profile");
	const char *given_id = json_string_value(json_object_get(patch, "mcptt_id"));
	char id[URI_SIZE];

	if (given_id && uri_normalize(id, given_id) == 0)
		return put_patched(edit, id, patch, name);
	return put_users_file(edit, name, json_object_get(document, "users_file"));
}

static int put_documents(struct store_edit *edit)
{
	return edit_each_document(edit, put_document);
}

void command_user_add(struct task *task)
{
	edit_users(task, DB_USERS_ADD, put_one);
}

void command_user_change(struct task *task)
{
	edit_users(task, DB_USERS_CHANGE, put_one);
}

void command_user_delete(struct task *task)
{
	edit_users(task, DB_USERS_CHANGE, delete_one);
}

void command_user_import(struct task *task)
{
	edit_users(task, DB_USERS_MERGE, put_documents);
}
