#include "lib/control/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/base/buf.h"
#include "lib/base/text.h"
#include "lib/json/syntax.h"
#include "lib/json/types.h"

#define MAX_MESSAGE_BYTES ((size_t)1 << 30)
#define CHUNK_BYTES 16384

static int last_error(void)
{
	return errno == EAGAIN ? ETIMEDOUT : errno;
}

static int open_folder(const char *path)
{
	char *folder = path_folder(path);
	int fd = folder ? open(folder, O_PATH | O_CLOEXEC) : -1;

	free(folder);
	return fd;
}

static int use_address(int fd, const char *path, bool as_server)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const struct sockaddr *generic = (const struct sockaddr *)&address;
	int folder = -1;
	int err = 0;

	if (!text_copy(address.sun_path, sizeof(address.sun_path), path)) {
		if ((folder = open_folder(path)) < 0)
			return errno;
		if (!text_format(address.sun_path, sizeof(address.sun_path), "/proc/self/fd/%d/%s",
				 folder, basename(path)))
			err = ENAMETOOLONG;
	}
	if (!err && (as_server ? bind(fd, generic, sizeof(address))
			       : connect(fd, generic, sizeof(address))) != 0)
		err = last_error();
	if (folder >= 0)
		close(folder);
	return err;
}

int control_bind(int fd, const char *path)
{
	return use_address(fd, path, true);
}

int control_connect(int fd, const char *path)
{
	return use_address(fd, path, false);
}

int control_set_timeout(int fd, unsigned seconds)
{
	struct timeval timeout = { .tv_sec = seconds };

	if (setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof(timeout)) != 0 ||
	    setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) != 0)
		return errno;
	return 0;
}

static int add_to_buf(const char *bytes, size_t len, void *buf)
{
	buf_add(buf, bytes, len);
	return 0;
}

int control_send(int fd, const json_t *message)
{
	struct buf text = { 0 };
	int err = json_dump_callback(message, add_to_buf, &text, JSON_COMPACT) != 0 || text.failed
			  ? ENOMEM
			  : 0;

	for (size_t at = 0; !err && at < text.len;) {
		ssize_t sent = send(fd, text.data + at, text.len - at, MSG_NOSIGNAL);

		if (sent >= 0)
			at += (size_t)sent;
		else if (errno != EINTR)
			err = last_error();
	}
	shutdown(fd, SHUT_WR);
	buf_free(&text);
	return err;
}

static int receive_all(int fd, struct buf *text)
{
	char chunk[CHUNK_BYTES];
	int err = 0;

	for (ssize_t len; !err && (len = read(fd, chunk, sizeof(chunk))) != 0;) {
		if (len > 0)
			buf_add(text, chunk, (size_t)len);
		else if (errno != EINTR)
			err = last_error();
		if (text->failed || text->len > MAX_MESSAGE_BYTES)
			err = text->failed ? ENOMEM : EMSGSIZE;
	}
	explicit_bzero(chunk, sizeof(chunk));
	return !err && text->len == 0 ? ENODATA : err;
}

int control_receive(int fd, json_t **messagep)
{
	struct buf text = { 0 };
	int err = receive_all(fd, &text);
	json_t *message = NULL;

	if (!err &&
	    json_syntax_load(text.data, text.len, 0, &message, &(json_error_t){ 0 }) == ENOMEM)
		err = ENOMEM;
	buf_free(&text);
	if (!json_is_object(message)) {
		json_decref(message);
		return err ? err : EPROTO;
	}
	*messagep = message;
	return 0;
}

json_t *control_text(const char *text)
{
	json_t *json = text ? json_string(text) : json_null();
	struct buf valid = { 0 };

	if (json || !text)
		return json;
	for (size_t at = 0, len = strlen(text); at < len;) {
		size_t char_len = text_utf8_char_len(text + at, len - at);

		if (char_len)
			buf_add(&valid, text + at, char_len);
		else
			buf_add_text(&valid, "\uFFFD");
		at += char_len ? char_len : 1;
	}
	json = valid.failed ? NULL : json_string(buf_text(&valid));
	buf_free(&valid);
	return json;
}
