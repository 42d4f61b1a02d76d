#include "server/admin/listener.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/control/socket.h"
#include "server/admin/commands.h"

/* Further clients wait in the socket's backlog. */
#define MAX_TASKS 16
#define BACKLOG 64
#define OWNER_AND_GROUP 0660

struct control_listener {
	struct tasks *tasks;
	int fd;
	struct watch watch;
	char *path;
	struct stat file; /* as it was made; all zero before */
};

static void on_connection(struct watch *watch)
{
	struct control_listener *listener = CONTAINER_OF(watch, struct control_listener, watch);

	if (listener->tasks->count >= MAX_TASKS) {
		watch_stop(watch);
		return;
	}

	int fd = accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC);
	int err = fd < 0 ? errno : task_start(listener->tasks, fd, commands_run);

	if (!err || (fd < 0 && (err == EAGAIN || err == ECONNABORTED || err == EINTR)))
		return;
	log_limited(LEVEL_WARNING, "control_failed", LOG_TEXT("reason", strerror(err)));
	watch_stop(watch);
}

static int start_watch(struct control_listener *listener)
{
	return watch_start(&listener->watch, listener->tasks->admin->services.context->loop,
			   listener->fd, on_connection);
}

void listener_resume(struct control_listener *listener)
{
	if (listener && !listener->watch.loop)
		start_watch(listener);
}

/* Removes the socket that a crash left, and nothing else. Returns NULL, or what is in the way. */
static const char *remove_stale_socket(const char *path)
{
	struct stat file;

	if (lstat(path, &file) != 0)
		return NULL;
	if (!S_ISSOCK(file.st_mode))
		return "Another kind of file is there";

	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	int err = fd < 0 ? errno : control_connect(fd, path);

	if (fd >= 0)
		close(fd);
	if (err == ECONNREFUSED)
		return unlink(path) == 0 ? NULL : strerror(errno);
	return err && err != ETIMEDOUT ? strerror(err) : "A running program listens there";
}

static int open_socket(struct control_listener *listener)
{
	listener->fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	int err = listener->fd < 0 ? errno : control_bind(listener->fd, listener->path);

	if (err)
		return err;
	/* Nobody can connect before listen, so the mode that bind gave does not matter. */
	if (lstat(listener->path, &listener->file) != 0 ||
	    chmod(listener->path, OWNER_AND_GROUP) != 0 || listen(listener->fd, BACKLOG) != 0)
		return errno;
	return start_watch(listener);
}

int listener_new(struct control_listener **listenerp, struct tasks *tasks, struct buf *error)
{
	const struct config *config = &tasks->admin->services.context->config;
	struct control_listener *listener = calloc(1, sizeof(*listener));

	if (!listener)
		return ENOMEM;
	*listener = (struct control_listener){ .tasks = tasks,
					       .fd = -1,
					       .path = strdup(config->control_socket) };

	const char *obstacle = remove_stale_socket(config->control_socket);
	int err = obstacle ? EADDRINUSE : listener->path ? open_socket(listener) : ENOMEM;

	if (err) {
		buf_printf(
			error, "%s: control_socket: expected a place for a new socket, but %s: %s",
			config->path, config->control_socket, obstacle ? obstacle : strerror(err));
		listener_free(listener);
		return err;
	}
	*listenerp = listener;
	return 0;
}

void listener_free(struct control_listener *listener)
{
	struct stat file;

	if (!listener)
		return;
	watch_stop(&listener->watch);
	if (listener->file.st_ino && lstat(listener->path, &file) == 0 &&
	    file.st_ino == listener->file.st_ino && file.st_dev == listener->file.st_dev)
		unlink(listener->path);
	if (listener->fd >= 0)
		close(listener->fd);
	free(listener->path);
	free(listener);
}
