#include "lib/wire/span.h"

#include "lib/base/text.h"

static bool is_space(char c)
{
	return c == ' ' || c == '\t' || c == '\r' || c == '\n';
}

static struct span take(struct span *rest, size_t len)
{
	struct span front = { rest->data, len };

	rest->data += len;
	rest->len -= len;
	return front;
}

struct span span_of(const char *text)
{
	return (struct span){ text ? text : "", text ? strlen(text) : 0 };
}

struct span span_trim(struct span span)
{
	while (span.len && is_space(span.data[0]))
		take(&span, 1);
	while (span.len && is_space(span.data[span.len - 1]))
		span.len--;
	return span;
}

struct span span_cut(struct span *rest, char separator)
{
	const char *end = memchr(rest->data, separator, rest->len);
	struct span front = take(rest, end ? (size_t)(end - rest->data) : rest->len);

	if (end)
		take(rest, 1);
	return front;
}

struct span span_line(struct span *rest)
{
	struct span line = span_cut(rest, '\n');

	if (line.len && line.data[line.len - 1] == '\r')
		line.len--;
	return line;
}

struct span span_word(struct span *rest)
{
	size_t len = 0;

	*rest = span_trim(*rest);
	while (len < rest->len && !is_space(rest->data[len]))
		len++;

	struct span word = take(rest, len);

	*rest = span_trim(*rest);
	return word;
}

bool span_skip(struct span *rest, const char *prefix)
{
	size_t len = strlen(prefix);

	if (rest->len < len || strncasecmp(rest->data, prefix, len) != 0)
		return false;
	take(rest, len);
	return true;
}

bool span_to_uint(struct span span, uint64_t max, uint64_t *value)
{
	return text_to_uint(span.data, span.len, max, value);
}

bool span_copy(char *out, size_t size, struct span span)
{
	bool fits = span.len < size;
	size_t len = fits ? span.len : 0;

	memcpy(out, span.data, len);
	out[len] = '\0';
	return fits;
}
