#include "server/admin/user_store.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "server/call/calls.h"

struct operation {
	enum {
		READ,
		PUT,
		DELETE,
		REPLACE
	} kind;
	struct task *task;
	const char *mcptt_id;
	enum db_users_mode mode;
	struct profile_list *profiles;
	struct db_users_file *file;
	struct user_counts *counts;
	int err;
};

static void add_parties(void *parties, const struct call_summary *call)
{
	json_object_set_new_nocheck(parties, call->caller, json_null());
	json_object_set_new_nocheck(parties, call->callee, json_null());
}

/* Ending a user's calls searches all calls, which is too slow to try for 100,000 users. */
static size_t end_calls_of(struct calls *calls, const struct text_list *users)
{
	json_t *parties = users->count > 1 ? json_object() : NULL;
	size_t ended = calls_end_emergencies_of_disabled(calls);

	if (parties)
		calls_list(calls, add_parties, parties);
	for (size_t i = 0; i < users->count; i++) {
		if (!parties || json_object_get(parties, users->items[i]))
			ended += calls_end_user(calls, users->items[i]);
	}
	json_decref(parties);
	return ended;
}

static void on_done(void *argument, const struct db_users_result *result)
{
	struct operation *operation = argument;
	struct task *task = operation->task;

	operation->err = result->err;
	if (result->err) {
		if (operation->kind != READ || result->err != ENOENT)
			task_fail(task, "%s",
				  *result->error ? result->error : strerror(result->err));
	} else if (operation->kind == READ) {
		*operation->profiles = *result->profiles;
		*result->profiles = (struct profile_list){ 0 };
	} else {
		*operation->counts =
			(struct user_counts){ result->added, result->changed, result->deleted,
					      end_calls_of(task->server->calls, result->removed) };
	}
	task_resume(task);
}

static int submit(struct db *db, struct operation *operation)
{
	switch (operation->kind) {
	case READ:
		return db_users_read(db, operation->mcptt_id, on_done, operation);
	case PUT:
		return db_users_put(db, operation->mode, operation->profiles, on_done, operation);
	case DELETE:
		return db_users_delete(db, operation->mcptt_id, on_done, operation);
	default:
		return db_users_replace(db, operation->file, on_done, operation);
	}
}

static void step_submit(struct task *task, void *argument)
{
	struct operation *operation = argument;

	operation->task = task;
	operation->err = submit(task->server->db, operation);
	if (operation->err)
		task_fail(task, "the store cannot take the request: %s", strerror(operation->err));
	else
		task_defer(task);
}

static int perform(struct task *task, struct operation operation)
{
	task_call(task, step_submit, &operation);
	return operation.err;
}

int user_store_read(struct task *task, const char *mcptt_id, struct profile_list *profiles)
{
	return perform(task,
		       (struct operation){ READ, .mcptt_id = mcptt_id, .profiles = profiles });
}

int user_store_put(struct task *task, enum db_users_mode mode, struct profile_list *profiles,
		   struct user_counts *counts)
{
	return perform(task, (struct operation){ PUT, .mode = mode, .profiles = profiles,
						 .counts = counts });
}

int user_store_delete(struct task *task, const char *mcptt_id, struct user_counts *counts)
{
	return perform(task, (struct operation){ DELETE, .mcptt_id = mcptt_id, .counts = counts });
}

int user_store_replace(struct task *task, struct db_users_file *file, struct user_counts *counts)
{
	return perform(task, (struct operation){ REPLACE, .file = file, .counts = counts });
}

json_t *user_counts_to_json(const struct user_counts *counts)
{
	return json_pack("{s:I, s:I, s:I, s:I}", "added", (json_int_t)counts->added, "changed",
			 (json_int_t)counts->changed, "deleted", (json_int_t)counts->deleted,
			 "calls_ended", (json_int_t)counts->calls_ended);
}
