#include "server/admin/task.h"

#include <errno.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/base/worker.h"
#include "lib/profile/from_text.h"
#include "lib/control/socket.h"
#include "lib/json/file.h"

#define CLIENT_TIMEOUT_S 10
#define STOP_TIMEOUT_MS 3000
#define OUT_OF_MEMORY "the server is out of memory"

bool task_failed(const struct task *task)
{
	return task->error.len > 0 || task->error.failed;
}

void task_fail(struct task *task, const char *format, ...)
{
	char line[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line, sizeof(line), format, arguments);
	va_end(arguments);
	error_start_line(&task->error);
	buf_add_text(&task->error, line);
}

const char *task_text(const struct task *task, const char *key)
{
	return json_string_value(json_object_get(task->request, key));
}

bool task_flag(const struct task *task, const char *key)
{
	return json_is_true(json_object_get(task->request, key));
}

bool task_mcptt_id(struct task *task, const char *key, char id[URI_SIZE])
{
	const char *text = task_text(task, key) ? task_text(task, key) : "";

	if (mcptt_id_from_text(id, text, task->context->config.domain) == 0)
		return true;
	task_fail(task, "expected an MCPTT ID like sip:ana@%s, but found \"%.300s\"",
		  task->context->config.domain, text);
	return false;
}

void task_append(struct task *task, json_t *item)
{
	if (json_array_append_new(task->result, item) != 0) {
		json_decref(task->result);
		task->result = NULL;
	}
}

void task_audit(const struct task *task, const char *subject)
{
	struct ucred peer = { .uid = (uid_t)-1 };
	socklen_t len = sizeof(peer);

	if (task->fd < 0)
		return;
	getsockopt(task->fd, SOL_SOCKET, SO_PEERCRED, &peer, &len);
	log_event(LEVEL_NOTICE, "operator_command", LOG_TEXT("command", task_text(task, "command")),
		  LOG_TEXT("subject", subject), LOG_INT("uid", peer.uid));
}

void task_defer(struct task *task)
{
	task->deferred = true;
}

void task_resume(struct task *task)
{
	sem_post(&task->resumed);
}

/* After an error the change holds all the same, and is written when the store has healed. */
static void on_stored(struct db_waiter *waiter, int err UNUSED)
{
	task_resume(CONTAINER_OF(waiter, struct task, stored));
}

void task_await_store(struct task *task)
{
	task_defer(task);
	db_sync(task->context->db, &task->stored, on_stored);
}

static void deliver_step(struct mailbox_message *message)
{
	struct task *task = CONTAINER_OF(message, struct task, message);

	task->deferred = false;
	task->step(task, task->argument);
	if (!task->deferred)
		task_resume(task);
}

void task_call(struct task *task, task_step *step, void *argument)
{
	task->step = step;
	task->argument = argument;
	task->message.deliver = deliver_step;
	mailbox_post(task->context->mailbox, &task->message);
	while (sem_wait(&task->resumed) != 0)
		continue;
}

static json_t *make_reply(const struct task *task)
{
	if (task->result && !task_failed(task))
		return json_pack("{s:O}", "result", task->result);
	return json_pack(
		"{s:o}", "error",
		control_text(*buf_text(&task->error) ? buf_text(&task->error) : OUT_OF_MEMORY));
}

static void serve(struct task *task)
{
	int err = control_set_timeout(task->fd, CLIENT_TIMEOUT_S);

	if (!err)
		err = control_receive(task->fd, &task->request);
	if (task_text(task, CONTROL_COMMAND_WITH_OPTIONS))
		json_object_set(task->request, "command",
				json_object_get(task->request, CONTROL_COMMAND_WITH_OPTIONS));
	if (task->admin->stopping)
		task_fail(task, "the server is stopping");
	else if (err == ENOMEM)
		task_fail(task, OUT_OF_MEMORY);
	else if (err)
		task_fail(task, "expected a request from mcpttctl: %s", strerror(err));
	else
		task->run(task);

	json_t *reply = make_reply(task);

	if (reply)
		control_send(task->fd, reply);
	json_decref(reply);
}

static void task_free(struct task *task)
{
	if (task->fd >= 0)
		close(task->fd);
	sem_destroy(&task->resumed);
	free(task);
}

static void deliver_end(struct mailbox_message *message)
{
	struct task *task = CONTAINER_OF(message, struct task, message);
	struct tasks *tasks = task->tasks;

	pthread_join(task->thread, NULL);
	LIST_REMOVE(task, link);
	tasks->count--;
	task_free(task);
	tasks->on_task_ended(tasks);
}

static void *run_task(void *argument)
{
	struct task *task = argument;

	if (task->fd >= 0)
		serve(task);
	else
		task->run(task);
	json_decref(task->request);
	json_decref(task->result);
	buf_free(&task->error);
	task->message.deliver = deliver_end;
	mailbox_post(task->context->mailbox, &task->message);
	return NULL;
}

void tasks_init(struct tasks *tasks, struct admin_state *admin,
		void (*on_task_ended)(struct tasks *tasks))
{
	*tasks = (struct tasks){ .admin = admin, .on_task_ended = on_task_ended };
}

int task_start(struct tasks *tasks, int fd, void (*run)(struct task *task))
{
	struct task *task = calloc(1, sizeof(*task));

	if (!task) {
		if (fd >= 0)
			close(fd);
		return ENOMEM;
	}
	*task = (struct task){ .admin = tasks->admin,
			       .context = tasks->admin->services.context,
			       .tasks = tasks,
			       .fd = fd,
			       .run = run };
	sem_init(&task->resumed, 0, 0);

	int err = thread_start(&task->thread, "command", run_task, task);

	if (err) {
		task_free(task);
		return err;
	}
	LIST_INSERT_HEAD(&tasks->list, task, link);
	tasks->count++;
	return 0;
}

void tasks_finish(struct tasks *tasks)
{
	struct mailbox *mailbox = tasks->admin->services.context->mailbox;
	struct pollfd mail = { .fd = mailbox_fd(mailbox), .events = POLLIN };
	int64_t give_up_ms = clock_mono_ms() + STOP_TIMEOUT_MS;

	while (tasks->count > 0) {
		/* No client keeps the server from stopping, by not asking or by not reading. */
		for (struct task *task = LIST_FIRST(&tasks->list); task;
		     task = LIST_NEXT(task, link)) {
			if (task->fd >= 0)
				shutdown(task->fd,
					 clock_mono_ms() < give_up_ms ? SHUT_RD : SHUT_RDWR);
		}
		poll(&mail, 1, 100);
		mailbox_deliver(mailbox);
	}
}
