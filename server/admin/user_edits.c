/* The `user` commands that change the store. Each fills a plan, which is then applied whole. */
#include <errno.h>
#include <stdlib.h>

#include "lib/profile/keys.h"
#include "server/admin/commands.h"
#include "server/admin/user_store.h"
#include "server/admin/user_changes.h"

struct user_edit {
	struct task *task;
	enum db_users_mode mode;
	struct db_users_plan *plan;
	char subject[URI_SIZE]; /* the one user whom the command names, if any */
};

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

/* The stored profile, or one that has only the ID. Nothing stored counts for `user add`. */
static int read_user(struct user_edit *edit, const char *id, json_t **userp)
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
static int put_user(struct user_edit *edit, const struct profile *profile, bool erases_password)
{
	struct profile given = *profile;
	char none[] = "";

	if (erases_password)
		given.password = none;
	return db_users_plan_put(edit->plan, &given);
}

/* `document` is the name of what the patch comes from, or NULL. */
static int put_patched(struct user_edit *edit, const char *id, json_t *patch, const char *document)
{
	struct profile profile = { 0 };
	json_t *user = NULL;
	int err = read_user(edit, id, &user);

	if (!err)
		err = merge_patch(user, patch, profile_keys);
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

static int put_one(struct user_edit *edit)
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

static int delete_one(struct user_edit *edit)
{
	if (!task_mcptt_id(edit->task, "user", edit->subject))
		return EINVAL;
	return db_users_plan_delete(edit->plan, edit->subject);
}

/* Adds to an entry of an imported file what it leaves out, and the stored profile has. */
static int complete_entry(struct user_edit *edit, json_t *defaults, json_t *entry)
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
		if ((err = merge_patch(user, defaults, profile_keys)) == 0 &&
		    (err = merge_patch(user, entry, profile_keys)) == 0 &&
		    (json_object_clear(entry) != 0 || json_object_update(entry, user) != 0))
			err = ENOMEM;
	} else if (json_is_false(json_object_get(user, "enabled")) &&
		   !json_object_get(defaults, "enabled") && !json_object_get(entry, "enabled")) {
		err = json_object_set_new(entry, "enabled", json_false()) ? ENOMEM : 0;
	}
	json_decref(user);
	return err;
}

static int put_users_file(struct user_edit *edit, const char *name, json_t *root)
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
static int put_document(struct user_edit *edit, json_t *document)
{
	const char *name = json_string_value(json_object_get(document, "name"));
	json_t *patch = json_object_get(document, "profile");
	const char *given_id = json_string_value(json_object_get(patch, "mcptt_id"));
	char id[URI_SIZE];

	if (given_id && uri_normalize(id, given_id) == 0)
		return put_patched(edit, id, patch, name);
	return put_users_file(edit, name, json_object_get(document, "users_file"));
}

static int put_documents(struct user_edit *edit)
{
	json_t *documents = json_object_get(edit->task->request, "documents");
	int err = 0;

	for (size_t i = 0; !err && i < json_array_size(documents); i++)
		err = put_document(edit, json_array_get(documents, i));
	return err;
}

static void plan_and_apply(struct user_edit *edit, int (*fill)(struct user_edit *edit))
{
	struct task *task = edit->task;
	const struct context *context = task->context;
	bool dry_run = task_flag(task, "dry_run");
	size_t calls_ended = 0;

	if (user_changes_plan(&edit->plan, context->db, &context->config, edit->mode, dry_run,
			      &task->error) != 0 ||
	    fill(edit) != 0 || db_users_plan_finish(edit->plan) != 0)
		return;
	if (context->config.protect_users && !task_flag(task, "force") &&
	    user_changes_protect(edit->plan, NULL, dry_run, &task->error) != 0)
		return;
	if (!dry_run) {
		if (user_store_apply(task, edit->plan, &calls_ended) != 0)
			return;
		task_audit(task, edit->subject);
		user_changes_log(edit->plan);
	}
	task->result = user_changes_to_json(db_users_plan_report(edit->plan), dry_run, calls_ended);
}

static void run_edit(struct task *task, enum db_users_mode mode,
		     int (*fill)(struct user_edit *edit))
{
	struct user_edit edit = { .task = task, .mode = mode };

	pthread_mutex_lock(&task->admin->changing);

	const char *users_file = task->context->config.users_file;

	if (users_file)
		task_fail(task,
			  "the users come from %s; edit that file, and reload. To manage them with "
			  "mcpttctl instead, take users_file out of the configuration, and reload",
			  users_file);
	else
		plan_and_apply(&edit, fill);
	db_users_plan_free(edit.plan);
	pthread_mutex_unlock(&task->admin->changing);
}

void command_user_add(struct task *task)
{
	run_edit(task, DB_USERS_ADD, put_one);
}

void command_user_change(struct task *task)
{
	run_edit(task, DB_USERS_CHANGE, put_one);
}

void command_user_delete(struct task *task)
{
	run_edit(task, DB_USERS_CHANGE, delete_one);
}

void command_user_import(struct task *task)
{
	run_edit(task, DB_USERS_MERGE, put_documents);
}
