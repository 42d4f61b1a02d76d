#include "lib/wire/multipart.h"

#include <ctype.h>
#include <stdbool.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/wire/span.h"

/* RFC 2046 allows 70 characters; some senders use more. */
#define MAX_BOUNDARY 200
#define USUAL_BOUNDARY "mcptt-boundary"

/* The values of a part's headers. A missing one is empty. */
struct headers {
	struct span type;
	struct span disposition;
	struct span id;
};

static const char *add_entity(struct parts *parts, const struct headers *headers, struct span body,
			      unsigned depth);

/* The value up to its parameters, in lower case. False unless it is tokens and slashes. */
static bool copy_bare_value(char *out, size_t size, struct span value)
{
	if (!span_copy(out, size, span_trim(span_cut(&value, ';'))))
		return false;
	for (char *c = out; *c; c++) {
		if (!isalnum((unsigned char)*c) && !strchr("/!#$%&'*+-.^_`|~", *c))
			return false;
		*c = (char)tolower((unsigned char)*c);
	}
	return true;
}

static bool copy_id(char *out, size_t size, struct span value)
{
	value = span_trim(value);
	if (span_skip(&value, "<"))
		value = span_cut(&value, '>');
	for (size_t i = 0; i < value.len; i++)
		if (iscntrl((unsigned char)value.data[i]) || value.data[i] == '>')
			return false;
	return span_copy(out, size, value);
}

/* Takes a parameter's value, quoted or not, and the semicolon after it. */
static struct span cut_value(struct span *rest)
{
	*rest = span_trim(*rest);
	if (!span_skip(rest, "\""))
		return span_trim(span_cut(rest, ';'));

	struct span value = span_cut(rest, '"');

	span_cut(rest, ';');
	return value;
}

static struct span find_boundary(struct span rest)
{
	span_cut(&rest, ';');
	while (rest.len) {
		struct span names = span_cut(&rest, '=');
		struct span value = cut_value(&rest);
		struct span name = span_cut(&names, ';');

		while (names.len) /* parameters without a value came first */
			name = span_cut(&names, ';');
		if (span_is(span_trim(name), "boundary"))
			return value;
	}
	return span_of("");
}

/* Takes the headers, and the empty line after them, from the front of a part. */
static const char *cut_headers(struct headers *headers, struct span *rest)
{
	struct span other = span_of("");
	struct span *value = NULL;

	*headers = (struct headers){ other, other, other };
	for (struct span line = span_line(rest); line.len; line = span_line(rest)) {
		if (memchr(line.data, '\0', line.len))
			return "NUL in multipart header";
		if (value && (line.data[0] == ' ' || line.data[0] == '\t')) {
			value->len = (size_t)(line.data + line.len - value->data);
			continue;
		}
		if (!memchr(line.data, ':', line.len))
			return "Bad multipart header";

		struct span name = span_trim(span_cut(&line, ':'));

		if (span_is(name, "Content-Type") || span_is(name, "c"))
			value = &headers->type;
		else if (span_is(name, "Content-Disposition"))
			value = &headers->disposition;
		else if (span_is(name, "Content-ID"))
			value = &headers->id;
		else
			value = &other; /* Content-Length too: only the delimiter ends a part */
		*value = line;
	}
	return NULL;
}

/* A line that only starts with the boundary is content. */
static bool is_delimiter(struct span line, struct span boundary, bool *closes)
{
	if (line.len < boundary.len + 2 || line.data[0] != '-' || line.data[1] != '-' ||
	    memcmp(line.data + 2, boundary.data, boundary.len) != 0)
		return false;

	struct span tail = { line.data + 2 + boundary.len, line.len - 2 - boundary.len };

	*closes = span_skip(&tail, "--");
	return !span_trim(tail).len;
}

/* The line end before a delimiter belongs to the delimiter. */
static const char *add_part(struct parts *parts, struct span part, unsigned depth)
{
	struct headers headers;

	if (part.len && part.data[part.len - 1] == '\n')
		part.len--;
	if (part.len && part.data[part.len - 1] == '\r')
		part.len--;

	const char *cause = cut_headers(&headers, &part);

	if (!span_trim(headers.type).len)
		headers.type = span_of("text/plain"); /* RFC 2046 5.1 */
	return cause ? cause : add_entity(parts, &headers, part, depth);
}

static const char *add_parts(struct parts *parts, struct span boundary, struct span rest,
			     unsigned depth)
{
	const char *start = NULL;

	if (depth > MULTIPART_MAX_DEPTH)
		return "Multipart is nested too deeply";
	if (!boundary.len || boundary.len > MAX_BOUNDARY)
		return "Bad or missing multipart boundary";
	while (rest.len) {
		struct span line = span_line(&rest);
		const char *cause = NULL;
		bool closes;

		if (!is_delimiter(line, boundary, &closes))
			continue;
		if (start)
			cause = add_part(parts, (struct span){ start, (size_t)(line.data - start) },
					 depth);
		if (cause || closes)
			return cause;
		start = rest.data;
	}
	return start ? "Multipart has no closing delimiter"
		     : "Multipart boundary not found in body";
}

static const char *add_entity(struct parts *parts, const struct headers *headers, struct span body,
			      unsigned depth)
{
	struct part part = { .body = body.data, .len = body.len };

	if (!copy_bare_value(part.type, sizeof(part.type), headers->type) ||
	    !strchr(part.type, '/'))
		return "Bad or missing Content-Type";
	if (strncmp(part.type, "multipart/", strlen("multipart/")) == 0)
		return add_parts(parts, find_boundary(headers->type), body, depth + 1);
	if (!copy_bare_value(part.disposition, sizeof(part.disposition), headers->disposition))
		return "Bad Content-Disposition";
	if (!copy_id(part.id, sizeof(part.id), headers->id))
		return "Bad Content-ID";
	if (parts->count == MULTIPART_MAX_PARTS)
		return "Too many body parts";
	parts->part[parts->count++] = part;
	return NULL;
}

const char *multipart_split(struct parts *parts, const char *content_type, const char *body,
			    size_t len)
{
	struct headers headers = { span_of(content_type), span_of(""), span_of("") };

	parts->count = 0;
	if (!len)
		return NULL;
	if (len > MULTIPART_MAX_BYTES)
		return "Body is too large";

	const char *cause = add_entity(parts, &headers, (struct span){ body, len }, 0);

	if (cause)
		parts->count = 0;
	return cause;
}

const struct part *multipart_find(const struct parts *parts, const char *type)
{
	for (size_t i = 0; i < parts->count; i++)
		if (strcasecmp(parts->part[i].type, type) == 0)
			return &parts->part[i];
	return NULL;
}

static bool occurs_in(const char *boundary, const struct part *parts, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (parts[i].len && memmem(parts[i].body, parts[i].len, boundary, strlen(boundary)))
			return true;
	return false;
}

static void write_part(struct buf *out, const char *boundary, const struct part *part)
{
	buf_printf(out, "--%s\r\nContent-Type: %s\r\n", boundary, part->type);
	if (part->disposition[0])
		buf_printf(out, "Content-Disposition: %s\r\n", part->disposition);
	if (part->id[0])
		buf_printf(out, "Content-ID: <%s>\r\n", part->id);
	buf_add_text(out, "\r\n");
	buf_add(out, part->body, part->len);
	buf_add_text(out, "\r\n");
}

void multipart_write(struct buf *out, char content_type[MULTIPART_TYPE_SIZE],
		     const struct part *parts, size_t count)
{
	char boundary[33] = USUAL_BOUNDARY;

	if (count <= 1) {
		text_copy(content_type, MULTIPART_TYPE_SIZE, count ? parts[0].type : "");
		if (count)
			buf_add(out, parts[0].body, parts[0].len);
		return;
	}
	while (occurs_in(boundary, parts, count))
		random_token(boundary, sizeof(boundary));
	text_format(content_type, MULTIPART_TYPE_SIZE, "multipart/mixed;boundary=%s", boundary);
	for (size_t i = 0; i < count; i++)
		write_part(out, boundary, &parts[i]);
	buf_printf(out, "--%s--\r\n", boundary);
}
