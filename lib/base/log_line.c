#include "lib/base/log_line.h"

#include <inttypes.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"

#define UTF8_CHAR_MAX 4

const char *const log_level_names[] = { "debug", "info", "notice", "warning", "error", NULL };
const char *const log_format_names[] = { "text", "json", NULL };

static bool needs_quotes(const char *text)
{
	for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
		if (*c <= ' ' || *c >= 0x7f || *c == '"' || *c == '=' || *c == '\\')
			return true;
	}
	return false;
}

/*
 * The code point to escape, or -1. Some readers end a line at U+0085, U+2028 and U+2029, and
 * U+202A to U+202E and U+2066 to U+2069 reorder what a terminal shows.
 */
static int unsafe_code_point(const char *text, size_t char_len)
{
	const uint8_t *c = (const uint8_t *)text;

	if (char_len == 0)
		return 0xfffd;
	if (c[0] < ' ' || c[0] == 0x7f || c[0] == '"' || c[0] == '\\')
		return c[0];
	if (c[0] == 0xc2 && c[1] < 0xa0)
		return c[1];
	if (c[0] == 0xe2 && c[1] == 0x80 && c[2] >= 0xa8 && c[2] <= 0xae)
		return 0x2000 + (c[2] & 0x3f);
	if (c[0] == 0xe2 && c[1] == 0x81 && c[2] >= 0xa6 && c[2] <= 0xa9)
		return 0x2040 + (c[2] & 0x3f);
	return -1;
}

static void add_escape(struct buf *line, int code)
{
	if (code == '"' || code == '\\')
		buf_printf(line, "\\%c", code);
	else if (code == '\n' || code == '\r')
		buf_add_text(line, code == '\n' ? "\\n" : "\\r");
	else
		buf_printf(line, "\\u%04x", (unsigned)code);
}

/* `room` counts what is written, since an escape is up to six times its character. */
static void add_text(struct buf *line, const char *text, bool quoted, size_t room)
{
	size_t len = strnlen(text, room + UTF8_CHAR_MAX);
	size_t end = line->len + room;
	size_t plain_from = 0;
	size_t at = quoted ? 0 : len < room ? len : room;

	if (quoted)
		buf_add(line, "\"", 1);
	while (quoted && at < len && line->len + (at - plain_from) <= end) {
		size_t char_len = text_utf8_char_len(text + at, len - at);
		int code = unsafe_code_point(text + at, char_len);

		if (code >= 0) {
			buf_add(line, text + plain_from, at - plain_from);
			add_escape(line, code);
		}
		at += char_len ? char_len : 1;
		if (code >= 0)
			plain_from = at;
	}
	buf_add(line, text + plain_from, at - plain_from);
	if (text[at])
		buf_add_text(line, "...");
	if (quoted)
		buf_add(line, "\"", 1);
}

static void add_field(struct buf *line, bool json, const struct log_field *field, size_t room)
{
	if (field->type == LOG_FIELD_TEXT && (!field->text || !field->text[0]))
		return;
	buf_add_text(line, json ? ",\"" : " ");
	buf_add_text(line, field->key);
	buf_add_text(line, json ? "\":" : "=");
	if (field->type == LOG_FIELD_TEXT)
		add_text(line, field->text, json || needs_quotes(field->text), room);
	else if (field->type == LOG_FIELD_BOOL)
		buf_add_text(line, field->number ? "true" : "false");
	else
		buf_printf(line, "%" PRId64, field->number);
}

void log_line_format(struct buf *line, enum log_format format, int64_t wall_ms,
		     enum log_level level, const char *event, const struct log_field *fields,
		     size_t count)
{
	bool json = format == LOG_FORMAT_JSON;
	size_t start = line->len;
	char time[CLOCK_TEXT_SIZE];

	buf_add_text(line, json ? "{\"time\":" : "time=");
	add_text(line, clock_format(wall_ms, time), json, LOG_VALUE_MAX);
	add_field(line, json, &LOG_TEXT("level", log_level_names[level]), LOG_VALUE_MAX);
	add_field(line, json, &LOG_TEXT("event", event), LOG_VALUE_MAX);
	for (size_t i = 0; i < count; i++)
		add_field(line, json, &fields[i],
			  line->len - start < LOG_VALUE_MAX ? LOG_VALUE_MAX : LOG_LATE_VALUE_MAX);
	buf_add_text(line, json ? "}\n" : "\n");
}
