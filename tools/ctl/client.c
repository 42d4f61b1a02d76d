#include "tools/ctl/client.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lib/control/socket.h"
#include "tools/ctl/config.h"

static int fail_to_connect(struct ctl *ctl, const char *path, int err)
{
	const char *hint = "";

	if (err == ENOENT || err == ECONNREFUSED)
		hint = " Is it running?";
	else if (err == EACCES)
		hint = " Only the socket's owner and group may use it.";
	return ctl_fail(ctl, EXIT_FAILURE, "Cannot reach mcpttd at %s: %s.%s", path, strerror(err),
			hint);
}

static int exchange(struct ctl *ctl, int fd, const json_t *request, json_t **resultp)
{
	json_t *reply = NULL;
	int err = control_send(fd, request);

	if (!err)
		err = control_receive(fd, &reply);
	if (err == ETIMEDOUT)
		return ctl_fail(ctl, EXIT_FAILURE,
				"mcpttd did not answer within %u s. It may still carry the command "
				"out.",
				ctl->timeout_s);
	if (err)
		return ctl_fail(ctl, EXIT_FAILURE, "mcpttd did not answer: %s.", strerror(err));

	const char *error = json_string_value(json_object_get(reply, "error"));

	*resultp = json_incref(json_object_get(reply, "result"));
	if (!*resultp)
		buf_add_text(&ctl->error, error ? error : "The answer is not from mcpttd.");
	json_decref(reply);
	return *resultp ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int ask_at(struct ctl *ctl, const char *path, const json_t *request, json_t **resultp)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	int err = fd < 0 ? errno : control_set_timeout(fd, ctl->timeout_s);

	if (!err)
		err = control_connect(fd, path);

	int status = err ? fail_to_connect(ctl, path, err) : exchange(ctl, fd, request, resultp);

	if (fd >= 0)
		close(fd);
	return status;
}

int client_ask(struct ctl *ctl, const json_t *request, json_t **resultp)
{
	char *path = NULL;

	if (ctl->socket_path)
		return ask_at(ctl, ctl->socket_path, request, resultp);

	if (config_find_path(ctl, "control_socket", CONTROL_SOCKET_DEFAULT, &path) != EXIT_SUCCESS)
		return ctl_fail(ctl, EXIT_FAILURE,
				"Without this file, name the server's socket with --socket.");

	int status = ask_at(ctl, path, request, resultp);

	free(path);
	return status;
}
