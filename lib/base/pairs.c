#include "lib/base/pairs.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"

void pairs_add(struct buf *out, const char *name, const char *value)
{
	if (!value)
		return;
	buf_add(out, name, strlen(name) + 1);
	buf_add(out, value, strlen(value) + 1);
}

void pairs_add_int(struct buf *out, const char *name, int64_t value)
{
	char text[24];

	if (value == 0)
		return;
	text_format(text, sizeof(text), "%" PRId64, value);
	pairs_add(out, name, text);
}

static const char *take_text(struct pairs *rest)
{
	const char *text = rest->data;
	const char *end = rest->len ? memchr(text, '\0', rest->len) : NULL;

	if (!end)
		return NULL;
	rest->len -= (size_t)(end + 1 - text);
	rest->data = end + 1;
	return text;
}

bool pairs_next(struct pairs *rest, const char **name, const char **value)
{
	*name = take_text(rest);
	*value = take_text(rest);
	return *name && *value;
}

const char *pairs_get(struct pairs pairs, const char *name)
{
	for (const char *key, *value; pairs_next(&pairs, &key, &value);) {
		if (strcmp(key, name) == 0)
			return value;
	}
	return NULL;
}

int64_t pairs_get_int(struct pairs pairs, const char *name)
{
	const char *value = pairs_get(pairs, name);

	return value ? strtoll(value, NULL, 10) : 0;
}

struct pairs pairs_section(struct pairs pairs, const char *name, const char *value)
{
	struct pairs section = { 0 };

	for (const char *key, *text; pairs_next(&pairs, &key, &text);) {
		bool is_heading = strcmp(key, name) == 0;

		if (section.data && is_heading)
			break;
		if (section.data)
			section.len = (size_t)(pairs.data - section.data);
		else if (is_heading && strcmp(text, value) == 0)
			section.data = pairs.data;
	}
	return section;
}
