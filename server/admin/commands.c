/* The table of commands, and those that are one action on the server. */
#include "server/admin/commands.h"

#include <string.h>

#include "db/groups.h"
#include "server/admin/reload.h"
#include "server/alert/alerts.h"
#include "server/call/calls.h"
#include "server/common/tracing.h"

static void step_hangup(struct task *task, void *argument UNUSED)
{
	const char *id = task_text(task, "call") ? task_text(task, "call") : "";

	if (!calls_hang_up(task->admin->services.calls, id)) {
		task_fail(task, "%.300s: no such call", id);
		return;
	}
	task_audit(task, id);
	task->result = json_pack("{s:s}", "call", id);
	task_await_store(task);
}

static void step_cancel_emergency(struct task *task, void *argument UNUSED)
{
	char user[URI_SIZE];

	if (!task_mcptt_id(task, "user", user))
		return;

	bool had_private = calls_cancel_emergency(task->admin->services.calls, user);

	if (!alerts_cancel(task->admin->services.alerts, user) && !had_private) {
		task_fail(task, "%s: this %s has no emergency and no alert", user,
			  db_group_find(task->context->db, user) ? "group" : "user");
		return;
	}
	task_audit(task, user);
	task->result = json_pack("{s:s}", "user", user);
	task_await_store(task);
}

static void step_drain(struct task *task, void *argument UNUSED)
{
	task_audit(task, NULL);
	task->result = json_pack("{s:I}", "calls",
				 (json_int_t)calls_stats(task->admin->services.calls)->live);
	task->admin->services.drain(task->admin->services.owner);
}

static void step_log_level(struct task *task, void *argument UNUSED)
{
	const char *name = task_text(task, "level");
	size_t level = 0;

	while (name && log_level_names[level] && strcmp(name, log_level_names[level]) != 0)
		level++;
	if (!log_level_names[level]) {
		task_fail(task, "%.300s: no such log level", name);
		return;
	}
	if (name) {
		/* The more talkative of the two levels decides whether the change is logged. */
		if (level < log_get_level())
			log_set_level((enum log_level)level);
		task_audit(task, name);
		log_set_level((enum log_level)level);
	}
	task->result = json_pack("{s:s}", "level", log_level_names[log_get_level()]);
}

static void add_traced_user(void *task, const char *mcptt_id)
{
	task_append(task, json_pack("{s:s}", "user", mcptt_id));
}

static void step_trace(struct task *task, void *argument UNUSED)
{
	json_t *on = json_object_get(task->request, "on");
	char user[URI_SIZE];

	if (on) {
		if (!task_mcptt_id(task, "user", user) ||
		    tracing_set(task->context, user, json_is_true(on)) != 0)
			return;
		calls_retrace(task->admin->services.calls);
		task_audit(task, user);
	}
	task->result = json_array();
	tracing_list(task->context, add_traced_user, task);
}

struct admin_command {
	const char *name;
	task_step *step;                /* all of it runs on the SIP thread, */
	void (*run)(struct task *task); /* or it has slow parts */
};

static const struct admin_command commands[] = {
	{ "status", .step = step_status },
	{ "calls", .step = step_calls },
	{ "hangup", .step = step_hangup },
	{ "registrations", .run = command_registrations },
	{ "affiliations", .run = command_affiliations },
	{ "emergencies", .step = step_emergencies },
	{ "cancel-emergency", .step = step_cancel_emergency },
	{ "reload", .run = command_reload },
	{ "drain", .step = step_drain },
	{ "log-level", .step = step_log_level },
	{ "trace", .step = step_trace },
	{ "can-call", .step = step_can_call },
	{ "user list", .run = command_user_list },
	{ "user show", .run = command_user_show },
	{ "user export", .run = command_user_export },
	{ "user add", .run = command_user_add },
	{ "user change", .run = command_user_change },
	{ "user delete", .run = command_user_delete },
	{ "user import", .run = command_user_import },
	{ "group list", .run = command_group_list },
	{ "group show", .run = command_group_show },
	{ "group export", .run = command_group_export },
	{ "group add", .run = command_group_add },
	{ "group change", .run = command_group_change },
	{ "group delete", .run = command_group_delete },
	{ "group import", .run = command_group_import },
};

/* With the loop ended, nothing that the step began would be finished. */
static void step_unless_stopping(struct task *task, void *command)
{
	if (task->admin->stopping)
		task_fail(task, "the server is stopping");
	else
		((const struct admin_command *)command)->step(task, NULL);
}

void commands_run(struct task *task)
{
	const char *name = task_text(task, "command");

	for (size_t i = 0; name && i < ARRAY_LEN(commands); i++) {
		if (strcmp(name, commands[i].name) != 0)
			continue;
		if (commands[i].run)
			commands[i].run(task);
		else
			task_call(task, step_unless_stopping, (void *)&commands[i]);
		return;
	}
	task_fail(task, "mcpttd " MCPTT_VERSION " does not know this command");
}
