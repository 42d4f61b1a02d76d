#include "server/admin/edit.h"

#include "server/admin/user_changes.h"
#include "server/admin/user_store.h"

static void plan_and_apply(struct store_edit *edit, store_edit_fill *fill)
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
	task->result = user_changes_to_json(edit->of_groups ? db_users_plan_group_report(edit->plan)
							    : db_users_plan_report(edit->plan),
					    dry_run, calls_ended);
}

static void run_edit(struct store_edit *edit, store_edit_fill *fill)
{
	struct task *task = edit->task;

	pthread_mutex_lock(&task->admin->changing);

	const struct config *config = &task->context->config;
	const char *file = edit->of_groups ? config->groups_file : config->users_file;
	const char *noun = edit->of_groups ? "groups" : "users";

	if (file)
		task_fail(task,
			  "the %s come from %s; edit that file, and reload. To manage them with "
			  "mcpttctl instead, take %s_file out of the configuration, and reload",
			  noun, file, noun);
	else
		plan_and_apply(edit, fill);
	db_users_plan_free(edit->plan);
	pthread_mutex_unlock(&task->admin->changing);
}

void edit_users(struct task *task, enum db_users_mode mode, store_edit_fill *fill)
{
	run_edit(&(struct store_edit){ .task = task, .mode = mode }, fill);
}

void edit_groups(struct task *task, enum db_users_mode mode, store_edit_fill *fill)
{
	run_edit(&(struct store_edit){ .task = task, .of_groups = true, .mode = mode }, fill);
}

int edit_each_document(struct store_edit *edit,
		       int (*put)(struct store_edit *edit, const char *name, json_t *document))
{
	json_t *documents = json_object_get(edit->task->request, "documents");
	int err = 0;

	for (size_t i = 0; !err && i < json_array_size(documents); i++) {
		json_t *document = json_array_get(documents, i);

		err = put(edit, json_string_value(json_object_get(document, "name")), document);
	}
	return err;
}
