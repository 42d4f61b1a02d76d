#include "lib/sip/content.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include <sofia-sip/msg_header.h>
#include <sofia-sip/nta.h>
#include <sofia-sip/sip_header.h>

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

void content_copy(struct content *copy, const struct content *content)
{
	*copy = (struct content){ 0 };
	buf_add(&copy->headers, content->headers.data, content->headers.len);
	buf_add(&copy->body, content->body.data, content->body.len);
	memcpy(copy->type, content->type, sizeof(copy->type));
}

void content_free(struct content *content)
{
	buf_free(&content->headers);
	buf_free(&content->body);
	content->type[0] = '\0';
}

/* As unknown headers they are sent as spelt, and the library spends no time parsing them. */
static bool add_headers(msg_t *msg, const struct buf *headers)
{
	char *copy = su_alloc(msg_home(msg), (isize_t)headers->len + 1);
	struct pairs rest = { copy, headers->len };

	if (!copy)
		return false;
	memcpy(copy, buf_text(headers), headers->len);
	for (const char *name, *value; pairs_next(&rest, &name, &value);) {
		/* Unless it sees this one, the library makes a reliable response of its own. */
		if (strcmp(name, "RSeq") == 0) {
			if (sip_add_make(msg, sip_object(msg), sip_rseq_class, value) < 0)
				return false;
			continue;
		}

		msg_header_t *header = msg_header_alloc(msg_home(msg), sip_unknown_class, 0);

		if (!header)
			return false;
		((sip_unknown_t *)header)->un_name = name;
		((sip_unknown_t *)header)->un_value = value;
		if (msg_header_insert(msg, NULL, header) < 0)
			return false;
	}
	return true;
}

static bool add_body(msg_t *msg, const struct content *content)
{
	sip_payload_t *payload =
		sip_payload_create(msg_home(msg), content->body.data, (isize_t)content->body.len);

	return payload && msg_header_insert(msg, NULL, (msg_header_t *)payload) == 0 &&
	       sip_add_make(msg, sip_object(msg), sip_content_type_class, content->type) == 0;
}

msg_t *content_to_msg(nta_agent_t *agent, const struct content *content)
{
	msg_t *msg = nta_msg_create(agent, 0);

	if (!msg || !content)
		return msg;
	if (content->headers.failed || content->body.failed ||
	    !add_headers(msg, &content->headers) ||
	    (content->body.len && !add_body(msg, content))) {
		msg_destroy(msg);
		return NULL;
	}
	return msg;
}
