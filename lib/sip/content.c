#include "lib/sip/content.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/pairs.h"

void content_header(struct content *content, const char *name, const char *value)
{
	struct buf *headers = &content->headers;
	size_t value_at = headers->len + strlen(name) + 1;

	pairs_add(headers, name, value);
	if (!value || headers->failed)
		return;
	for (char *c = headers->data + value_at; *c; c++) {
		if ((unsigned char)*c < ' ' || *c == 0x7f)
			*c = ' ';
	}
}

void content_headerf(struct content *content, const char *name, const char *format, ...)
{
	char value[2048];
	va_list arguments;

	va_start(arguments, format);
	int len = vsnprintf(value, sizeof(value), format, arguments);
	va_end(arguments);
	if (len < 0 || (size_t)len >= sizeof(value))
		content->headers.failed = true;
	else
		content_header(content, name, value);
}

const char *content_find(const struct content *content, const char *name)
{
	return pairs_get((struct pairs){ content->headers.data, content->headers.len }, name);
}

void content_set_body(struct content *content, const struct part *parts, size_t count)
{
	multipart_write(&content->body, content->type, parts, count);
}

bool content_has_failed(const struct content *content)
{
	return content->headers.failed || content->body.failed;
}

void content_copy(struct content *copy, const struct content *content)
{
	*copy = (struct content){ 0 };
	buf_add(&copy->headers, content->headers.data, content->headers.len);
	buf_add(&copy->body, content->body.data, content->body.len);
	copy->headers.failed |= content_has_failed(content);
	memcpy(copy->type, content->type, sizeof(copy->type));
}

void content_free(struct content *content)
{
	buf_free(&content->headers);
	buf_free(&content->body);
	content->type[0] = '\0';
}
