/* A reload: every file is read and checked first, then the users change, and then the settings. */
#include <string.h>

#include "lib/base/clock.h"
#include "server/admin/commands.h"
#include "server/admin/user_store.h"

struct reload {
	struct config config;
	struct server_keys keys;
	struct text_list restart_keys;
	struct db_users_file users;
	struct user_counts counts;
	int apply_err;
};

void reload_report_failure(struct admin *admin, const char *reason)
{
	admin->reloads_failed++;
	log_event(LEVEL_ERROR, "reload_failed", LOG_TEXT("reason", reason));
}

static int read_files(struct task *task, struct reload *reload)
{
	int err = config_reload(&task->server->config, &reload->config, &reload->restart_keys,
				&task->error);

	if (!err)
		err = server_keys_load(&reload->keys, &reload->config, &task->error);
	if (!err && reload->config.users_file)
		err = db_users_file_read(reload->config.users_file, &reload->users, &task->error);
	return err;
}

static void step_apply(struct task *task, void *argument)
{
	struct reload *reload = argument;

	reload->apply_err = server_apply(task->server, &reload->config, &reload->keys);
}

static void report_success(struct task *task, const struct reload *reload, int64_t took_ms)
{
	json_t *keys = json_array();
	struct buf names = { 0 };

	for (size_t i = 0; i < reload->restart_keys.count; i++) {
		json_array_append_new(keys, json_string(reload->restart_keys.items[i]));
		buf_printf(&names, "%s%s", i ? "," : "", reload->restart_keys.items[i]);
	}
	task->admin->reloads_done++;
	if (names.len)
		log_event(LEVEL_WARNING, "restart_needed", LOG_TEXT("keys", buf_text(&names)));
	log_event(LEVEL_NOTICE, "reloaded", LOG_INT("users_added", reload->counts.added),
		  LOG_INT("users_changed", reload->counts.changed),
		  LOG_INT("users_deleted", reload->counts.deleted),
		  LOG_INT("calls_ended", reload->counts.calls_ended), LOG_INT("took_ms", took_ms));
	task->result = json_pack("{s:o, s:o}", "users", user_counts_to_json(&reload->counts),
				 "needs_restart", keys);
	buf_free(&names);
}

static void reload_now(struct task *task)
{
	int64_t began_ms = clock_mono_ms();
	struct reload reload = { 0 };
	int err = read_files(task, &reload);

	if (!err && reload.config.users_file)
		err = user_store_replace(task, &reload.users, &reload.counts);
	if (!err)
		task_call(task, step_apply, &reload);
	if (err && !task_failed(task))
		task_fail(task, "%s", strerror(err));
	if (reload.apply_err)
		task_fail(task, "The files are in force, but a next hop was left out: %s",
			  strerror(reload.apply_err));
	if (task_failed(task))
		reload_report_failure(task->admin, buf_text(&task->error));
	else
		report_success(task, &reload, clock_mono_ms() - began_ms);
	if (err)
		task_fail(task, "Nothing was changed.");
	profile_list_free(&reload.users.profiles);
	text_list_free(&reload.restart_keys);
	server_keys_free(&reload.keys);
	config_free(&reload.config);
}

void command_reload(struct task *task)
{
	struct admin *admin = task->admin;

	pthread_mutex_lock(&admin->changing);
	if (!task->request)
		admin->reload_waiting = false;
	task_audit(task, NULL);
	admin_notify_reloading(admin);
	reload_now(task);
	admin_notify_reloaded(admin);
	pthread_mutex_unlock(&admin->changing);
}
