/*
 * One operator's command. It has a thread of its own, where it may wait for its client, for files
 * and for the store. It touches the server only in steps, which run on the SIP thread.
 * Private to server/admin.
 */
#ifndef SERVER_ADMIN_TASK_H
#define SERVER_ADMIN_TASK_H

#include <jansson.h>
#include <semaphore.h>
#include <sys/queue.h>

#include "db/db.h"
#include "lib/base/uri.h"
#include "server/admin/state.h"

struct task;

typedef void task_step(struct task *task, void *argument);

struct task {
	struct admin_state *admin;
	struct context *context;
	json_t *request;  /* NULL for a signal */
	json_t *result;   /* the command sets this, */
	struct buf error; /* or this. With neither, memory ran out. */

	/* The rest is for task.c. */
	struct tasks *tasks;
	LIST_ENTRY(task) link;
	int fd;
	pthread_t thread;
	void (*run)(struct task *task);
	struct mailbox_message message;
	task_step *step;
	void *argument;
	bool deferred;
	sem_t resumed;
	struct db_waiter stored;
};

/* Those under way. For the SIP thread. */
struct tasks {
	struct admin_state *admin;
	LIST_HEAD(, task) list;
	size_t count;
	void (*on_task_ended)(struct tasks *tasks);
};

void tasks_init(struct tasks *tasks, struct admin_state *admin,
		void (*on_task_ended)(struct tasks *tasks));
/* With a connection, which the task takes over, `run` gets its request. */
int task_start(struct tasks *tasks, int fd, void (*run)(struct task *task));
/* Delivers the mailbox until every task has ended. */
void tasks_finish(struct tasks *tasks);

/* Runs the step on the SIP thread, and waits for it. */
void task_call(struct task *task, task_step *step, void *argument);
/* In a step: task_call goes on waiting, until task_resume is called from the mailbox. */
void task_defer(struct task *task);
void task_resume(struct task *task);
/* In a step: task_call goes on waiting, until the step's changes would survive a crash. */
void task_await_store(struct task *task);

/* Adds a line to the error. */
void task_fail(struct task *task, const char *format, ...) PRINTF_LIKE(2, 3);
bool task_failed(const struct task *task);

/* A text of the request, or NULL. */
const char *task_text(const struct task *task, const char *key);
/* Whether the request has this key, and it is true. */
bool task_flag(const struct task *task, const char *key);
/*
 * The MCPTT ID in the request, where "ana" stands for sip:ana@DOMAIN, or false after task_fail.
 * For a step, or a task that holds admin->changing.
 */
bool task_mcptt_id(struct task *task, const char *key, char id[URI_SIZE]);

/* Appends to a result that is a list, and takes the item. Drops the result if memory ran out. */
void task_append(struct task *task, json_t *item);

/* Logs who asked for this change. */
void task_audit(const struct task *task, const char *subject);

#endif
