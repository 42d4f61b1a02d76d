#include "db/live/fields.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"

void fields_add_text(struct buf *value, const char *text)
{
	if (!text)
		text = "";
	buf_add(value, text, strlen(text) + 1);
}

void fields_add_int(struct buf *value, int64_t number)
{
	char text[24];

	text_format(text, sizeof(text), "%" PRId64, number);
	fields_add_text(value, text);
}

const char *fields_text(struct fields *fields)
{
	const char *text = fields->next;
	const char *end = fields->left ? memchr(text, '\0', fields->left) : NULL;

	if (!end) {
		fields->failed = true;
		return "";
	}
	fields->next = end + 1;
	fields->left -= (size_t)(fields->next - text);
	return text;
}

int64_t fields_int(struct fields *fields, int64_t min, int64_t max)
{
	const char *text = fields_text(fields);
	char *end;
	int64_t number;

	errno = 0;
	number = strtoll(text, &end, 10);
	if (errno || end == text || *end || number < min || number > max) {
		fields->failed = true;
		return min;
	}
	return number;
}
