#include "server/admin/reload.h"

#include <inttypes.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "lib/base/clock.h"
#include "server/admin/user_store.h"
#include "server/admin/user_changes.h"
#include "server/admin/users_file.h"

struct reload {
	struct config config;
	struct server_keys keys;
	struct text_list restart_keys;
	bool dry_run;
	struct db_users_plan
		*plan; /* with neither users file nor groups file, only warnings, or NULL */
	size_t calls_ended;
	int apply_err;
};

void reload_notify(const struct admin_state *admin)
{
	if (admin->ready)
		sd_notifyf(0, "RELOADING=1\nMONOTONIC_USEC=%" PRId64, clock_mono_us());
}

static void notify_done(const struct admin_state *admin)
{
	if (admin->ready && !admin->stopping)
		sd_notify(0, "READY=1");
}

static void report_failure(struct admin_state *admin, const char *reason)
{
	admin->reloads.failed++;
	log_event(LEVEL_ERROR, "reload_failed", LOG_TEXT("reason", reason));
}

static int read_files(struct task *task, struct reload *reload)
{
	int err = config_reload(&task->context->config, &reload->config, &reload->restart_keys,
				&task->error);

	if (!err)
		err = server_keys_load(&reload->keys, &reload->config, &task->error);
	if (!err)
		err = users_file_plan(&reload->plan, task->context->db, &reload->config,
				      reload->dry_run, task_flag(task, "force"), &task->error);
	return err;
}

static void step_apply(struct task *task, void *argument)
{
	const struct services *services = &task->admin->services;
	struct reload *reload = argument;

	task->admin->reloads.users_file_refused = false;
	reload->apply_err = services->apply(services->owner, &reload->config, &reload->keys);
}

static const struct db_plan_report no_change;

static const struct db_plan_report *users_report(const struct reload *reload)
{
	return reload->plan ? db_users_plan_report(reload->plan) : &no_change;
}

/* NULL without a groups file. */
static const struct db_plan_report *groups_report(const struct reload *reload)
{
	return reload->plan ? db_users_plan_group_report(reload->plan) : NULL;
}

static void log_success(struct admin_state *admin, const struct reload *reload, int64_t took_ms)
{
	const struct db_plan_report *users = users_report(reload);
	const struct db_plan_report *groups =
		groups_report(reload) ? groups_report(reload) : &no_change;
	struct buf names = { 0 };

	for (size_t i = 0; i < reload->restart_keys.count; i++)
		buf_printf(&names, "%s%s", i ? "," : "", reload->restart_keys.items[i]);
	admin->reloads.done++;
	if (names.len)
		log_event(LEVEL_WARNING, "restart_needed", LOG_TEXT("keys", buf_text(&names)));
	log_event(
		LEVEL_NOTICE, "reloaded", LOG_INT("users_added", users->added),
		LOG_INT("users_changed", users->changed), LOG_INT("users_deleted", users->deleted),
		LOG_INT("calls_ended", reload->calls_ended), LOG_INT("took_ms", took_ms),
		LOG_INT("groups_added", groups->added), LOG_INT("groups_changed", groups->changed),
		LOG_INT("groups_deleted", groups->deleted));
	buf_free(&names);
}

static json_t *result_of(const struct reload *reload)
{
	const struct db_plan_report *groups = groups_report(reload);
	json_t *keys = json_array();

	for (size_t i = 0; i < reload->restart_keys.count; i++)
		json_array_append_new(keys, json_string(reload->restart_keys.items[i]));
	return json_pack(
		"{s:o, s:o*, s:o}", "users",
		user_changes_to_json(users_report(reload), reload->dry_run, reload->calls_ended),
		"groups", groups ? user_changes_to_json(groups, reload->dry_run, 0) : NULL,
		"needs_restart", keys);
}

static int apply(struct task *task, struct reload *reload)
{
	int err = reload->config.users_file || reload->config.groups_file
			  ? user_store_apply(task, reload->plan, &reload->calls_ended)
			  : 0;

	if (err)
		return err;
	if (reload->plan)
		user_changes_log(reload->plan);
	task_call(task, step_apply, reload);
	if (reload->apply_err)
		task_fail(task, "The files are in force, but a next hop was left out: %s",
			  strerror(reload->apply_err));
	return 0;
}

static void reload_now(struct task *task, bool dry_run)
{
	int64_t began_ms = clock_mono_ms();
	struct reload reload = { .dry_run = dry_run };
	int err = read_files(task, &reload);

	if (!err && !dry_run)
		err = apply(task, &reload);
	if (err && !task_failed(task))
		task_fail(task, "%s", strerror(err));
	if (!task_failed(task))
		task->result = result_of(&reload);
	if (!dry_run && task_failed(task))
		report_failure(task->admin, buf_text(&task->error));
	else if (!dry_run)
		log_success(task->admin, &reload, clock_mono_ms() - began_ms);
	if (err)
		task_fail(task, "Nothing was changed.");
	db_users_plan_free(reload.plan);
	text_list_free(&reload.restart_keys);
	server_keys_free(&reload.keys);
	config_free(&reload.config);
}

void command_reload(struct task *task)
{
	struct admin_state *admin = task->admin;

	pthread_mutex_lock(&admin->changing);
	if (!task->request)
		admin->reloads.waiting = false;
	if (task_flag(task, "dry_run")) {
		reload_now(task, true);
	} else {
		task_audit(task, task_flag(task, "force") ? "--force" : NULL);
		reload_notify(admin);
		reload_now(task, false);
		notify_done(admin);
	}
	pthread_mutex_unlock(&admin->changing);
}

void reload_start(struct tasks *tasks)
{
	struct admin_state *admin = tasks->admin;

	if (atomic_exchange(&admin->reloads.waiting, true))
		return;

	int err = task_start(tasks, -1, command_reload);

	if (err) {
		admin->reloads.waiting = false;
		report_failure(admin, strerror(err));
	}
}
