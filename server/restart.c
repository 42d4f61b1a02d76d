#include "server/restart.h"

#include <errno.h>
#include <fcntl.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "db/db.h"
#include "server/call/calls.h"
#include "server/config/addresses.h"

#define MAX_OUTPUT_BYTES 2048

void restart_init(struct restart *restart, struct server *server)
{
	*restart = (struct restart){ .server = server,
				     .config_path = strdup(server->context.config.path) };
	if (readlink("/proc/self/exe", restart->program, sizeof(restart->program) - 1) < 0)
		restart->program[0] = '\0';
}

void restart_free(struct restart *restart)
{
	worker_free(restart->worker);
	if (restart->checking) {
		restart->checking = false;
		mailbox_deliver(restart->server->context.mailbox);
	}
	buf_free(&restart->check_output);
	config_free(&restart->next);
	free(restart->config_path);
}

static int spawn_check(struct restart *restart, pid_t *child, int output)
{
	char *argv[] = { restart->program, "-c", restart->config_path, "--check", NULL };
	posix_spawn_file_actions_t actions;
	int err = posix_spawn_file_actions_init(&actions);

	if (err)
		return err;
	if ((err = posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO)) == 0 &&
	    (err = posix_spawn_file_actions_adddup2(&actions, output, STDERR_FILENO)) == 0 &&
	    (err = posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1)) == 0)
		err = posix_spawn(child, restart->program, &actions, NULL, argv, environ);
	posix_spawn_file_actions_destroy(&actions);
	return err;
}

/* It may have keys that only the new program knows, and then stays empty. */
static void read_next_config(struct restart *restart)
{
	struct buf ignored = { 0 };

	config_load(restart->config_path, &restart->next, &ignored);
	buf_free(&ignored);
}

static void run_check(struct job *job)
{
	struct restart *restart = CONTAINER_OF(job, struct restart, check);
	int pipe_ends[2] = { -1, -1 };
	int status = -1;
	char chunk[512];
	pid_t child = 0;
	int err = pipe2(pipe_ends, O_CLOEXEC) ? errno : spawn_check(restart, &child, pipe_ends[1]);

	close(pipe_ends[1]);
	if (err)
		buf_printf(&restart->check_output, "%s: %s", restart->program, strerror(err));
	for (ssize_t len; !err && (len = read(pipe_ends[0], chunk, sizeof(chunk))) > 0;) {
		if (restart->check_output.len < MAX_OUTPUT_BYTES)
			buf_add(&restart->check_output, chunk, (size_t)len);
	}
	close(pipe_ends[0]);
	restart->check_passed = !err && waitpid(child, &status, 0) == child && status == 0;
	if (restart->check_passed)
		read_next_config(restart);
}

static void log_refused(const char *reason)
{
	log_event(LEVEL_ERROR, "restart_refused", LOG_TEXT("reason", reason));
}

static void on_checked(struct job *job)
{
	struct restart *restart = CONTAINER_OF(job, struct restart, check);
	struct server *server = restart->server;
	struct buf error = { 0 };

	if (!restart->checking)
		return;
	restart->checking = false;
	if (!restart->check_passed) {
		log_refused(restart->check_output.len ? buf_text(&restart->check_output)
						      : "the new program's --check failed");
	} else if (server->context.state >= SERVER_DRAINING) {
		log_refused("the server is stopping");
	} else if (!db_healthy(server->context.db)) {
		log_refused("the store is failing, so calls would be lost");
	} else if (config_try_addresses(&restart->next, &server->context.config, &error) != 0) {
		log_refused(buf_text(&error));
	} else {
		restart->due = true;
		loop_stop(server->context.loop);
	}
	buf_free(&error);
	buf_free(&restart->check_output);
	config_free(&restart->next);
}

void restart_begin(struct restart *restart)
{
	int err = restart->config_path ? 0 : ENOMEM;

	if (restart->checking)
		return;
	if (!err && !restart->worker)
		err = worker_new(&restart->worker, "restart", 1, restart->server->context.mailbox);
	restart->check = (struct job){ .run = run_check, .done = on_checked };
	if (!err)
		err = worker_submit(restart->worker, &restart->check);
	restart->checking = !err;
	if (err)
		log_refused(strerror(err));
}

/* Nothing is freed: letting go of a dialog would end it. */
void restart_execute(struct restart *restart, char *const argv[])
{
	log_event(LEVEL_NOTICE, "restarting", LOG_TEXT("program", restart->program),
		  LOG_INT("calls", calls_stats(restart->server->calls)->live));
	db_close(restart->server->context.db);
	log_stop();
	/* A library may have opened one without close-on-exec. */
	if (close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC) != 0)
		closefrom(STDERR_FILENO + 1);
	execv(restart->program, argv);
	log_refused(strerror(errno));
}
