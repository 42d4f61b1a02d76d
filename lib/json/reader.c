#include "lib/json/reader.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/json/file.h"

#define MAX_FAULTS_SHOWN 20
#define MESSAGE_SIZE 2048

static size_t extend_path(struct json_reader *reader, const char *text)
{
	size_t mark = reader->path_len;

	text_copy(reader->path + mark, sizeof(reader->path) - mark, text);
	reader->path_len += strlen(reader->path + mark);
	return mark;
}

size_t json_reader_enter(struct json_reader *reader, const char *key)
{
	size_t mark = extend_path(reader, reader->path_len > 0 ? "." : "");

	extend_path(reader, key);
	return mark;
}

size_t json_reader_enter_item(struct json_reader *reader, size_t index)
{
	char item[32];

	text_format(item, sizeof(item), "[%zu]", index);
	return extend_path(reader, item);
}

void json_reader_leave(struct json_reader *reader, size_t mark)
{
	reader->path_len = mark;
	reader->path[mark] = '\0';
}

/* Keeps a message one line of whole characters, whatever the document held. */
static void add_printable(struct buf *error, const char *text)
{
	for (size_t left = strlen(text), step; left > 0; text += step, left -= step) {
		step = text_utf8_char_len(text, left);
		if (step == 0 || (unsigned char)*text < ' ' || *text == 0x7F) {
			buf_add_text(error, "?");
			step = 1;
		} else {
			buf_add(error, text, step);
		}
	}
}

static void start_line(struct json_reader *reader)
{
	error_start_line(reader->error);
	if (reader->file)
		buf_printf(reader->error, "%s: ", reader->file);
}

void json_reader_fail(struct json_reader *reader, const char *key, const char *format, ...)
{
	char message[MESSAGE_SIZE];
	va_list arguments;

	if (++reader->faults > MAX_FAULTS_SHOWN)
		return;
	va_start(arguments, format);
	if (vsnprintf(message, sizeof(message), format, arguments) < 0)
		message[0] = '\0';
	va_end(arguments);

	size_t mark = key ? json_reader_enter(reader, key) : reader->path_len;

	start_line(reader);
	add_printable(reader->error, reader->path);
	if (reader->subject) {
		buf_add_text(reader->error, " (");
		add_printable(reader->error, reader->subject);
		buf_add_text(reader->error, ")");
	}
	if (reader->path_len > 0)
		buf_add_text(reader->error, ": ");
	add_printable(reader->error, message);
	json_reader_leave(reader, mark);
}

int json_reader_finish(struct json_reader *reader)
{
	if (reader->faults > MAX_FAULTS_SHOWN) {
		start_line(reader);
		buf_printf(reader->error, "and %zu more", reader->faults - MAX_FAULTS_SHOWN);
	}
	if (reader->out_of_memory) {
		start_line(reader);
		buf_add_text(reader->error, "out of memory");
		return ENOMEM;
	}
	return reader->faults > 0 ? EINVAL : 0;
}
