#include "lib/base/buf.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void wipe_and_free(struct buf *buf)
{
	if (buf->data)
		explicit_bzero(buf->data, buf->len);
	free(buf->data);
}

/* Not realloc, which would leave a copy of the contents in freed memory. */
bool buf_reserve(struct buf *buf, size_t more)
{
	if (buf->failed)
		return false;
	if (buf->data && more < buf->capacity - buf->len)
		return true;

	size_t capacity = 2 * (buf->len + more) + 256;
	char *data = more < SIZE_MAX / 4 ? malloc(capacity) : NULL;

	if (!data) {
		buf->failed = true;
		return false;
	}
	if (buf->data)
		memcpy(data, buf->data, buf->len);
	data[buf->len] = '\0';
	wipe_and_free(buf);
	buf->data = data;
	buf->capacity = capacity;
	return true;
}

void buf_add(struct buf *buf, const void *bytes, size_t len)
{
	if (!buf_reserve(buf, len))
		return;
	if (len)
		memcpy(buf->data + buf->len, bytes, len);
	buf->len += len;
	buf->data[buf->len] = '\0';
}

void buf_add_text(struct buf *buf, const char *text)
{
	buf_add(buf, text, strlen(text));
}

void buf_printf(struct buf *buf, const char *format, ...)
{
	size_t needed = 64;

	while (buf_reserve(buf, needed)) {
		size_t room = buf->capacity - buf->len;
		va_list arguments;

		va_start(arguments, format);
		int len = vsnprintf(buf->data + buf->len, room, format, arguments);
		va_end(arguments);
		if (len < 0) {
			buf->failed = true;
		} else if ((size_t)len < room) {
			buf->len += (size_t)len;
			return;
		} else {
			explicit_bzero(buf->data + buf->len, room);
			needed = (size_t)len;
		}
	}
}

const char *buf_text(const struct buf *buf)
{
	return buf->data && !buf->failed ? buf->data : "";
}

void buf_clear(struct buf *buf)
{
	if (buf->data)
		explicit_bzero(buf->data, buf->len);
	buf->len = 0;
	buf->failed = false;
}

void buf_free(struct buf *buf)
{
	wipe_and_free(buf);
	*buf = (struct buf){ 0 };
}
