#include "server/admin/user_store.h"

#include <errno.h>
#include <string.h>

#include "server/call/calls.h"
#include "server/call/group/group_call.h"
#include "server/group/service.h"

struct operation {
	struct task *task;
	const struct db_users_plan *plan; /* to apply; without one, users are read */
	const char *mcptt_id;
	struct profile_list *profiles;
	size_t calls_ended;
	int err;
};

static size_t end_calls_of(struct calls *calls, const struct text_list *users)
{
	size_t ended = calls_end_emergencies_of_disabled(calls);

	for (size_t i = 0; i < users->count; i++)
		ended += calls_end_user(calls, users->items[i]);
	return ended;
}

static void on_done(void *argument, const struct db_users_result *result)
{
	struct operation *operation = argument;
	struct task *task = operation->task;

	operation->err = result->err;
	if (result->err) {
		if (operation->plan || result->err != ENOENT)
			task_fail(task, "%s",
				  *result->error ? result->error : strerror(result->err));
	} else if (!operation->plan) {
		*operation->profiles = *result->profiles;
		*result->profiles = (struct profile_list){ 0 };
	} else {
		operation->calls_ended = end_calls_of(task->admin->services.calls, result->removed);
		group_service_review(task->admin->services.groups);
		for (size_t i = 0; i < result->changed_groups->count; i++)
			operation->calls_ended += group_calls_review(
				task->admin->services.calls, result->changed_groups->items[i]);
	}
	task_resume(task);
}

static void step_submit(struct task *task, void *argument)
{
	struct operation *operation = argument;
	struct db *db = task->context->db;

	operation->task = task;
	operation->err = operation->plan
				 ? db_users_apply(db, operation->plan, on_done, operation)
				 : db_users_read(db, operation->mcptt_id, on_done, operation);
	if (operation->err)
		task_fail(task, "the store cannot take the request: %s", strerror(operation->err));
	else
		task_defer(task);
}

int user_store_read(struct task *task, const char *mcptt_id, struct profile_list *profiles)
{
	struct operation operation = { .mcptt_id = mcptt_id, .profiles = profiles };

	task_call(task, step_submit, &operation);
	return operation.err;
}

int user_store_apply(struct task *task, const struct db_users_plan *plan, size_t *calls_ended)
{
	struct operation operation = { .plan = plan };

	task_call(task, step_submit, &operation);
	*calls_ended = operation.calls_ended;
	return operation.err;
}
