#include "tools/ctl/print.h"

#include <ctype.h>
#include <string.h>
#include <wchar.h>

#include "lib/base/buf.h"

#define MAX_COLUMNS 12
#define GAP 2

/* Adds the text as it is safe to show, and returns its width on a terminal. */
static size_t add_visible(struct buf *out, const char *text, size_t len)
{
	size_t width = 0;

	while (len > 0) {
		wchar_t wide = 0;
		size_t used = mbrtowc(&wide, text, len, &(mbstate_t){ 0 });
		bool is_valid = used > 0 && used <= len;
		bool reorders =
			(wide >= 0x202a && wide <= 0x202e) || (wide >= 0x2066 && wide <= 0x2069);
		int columns = is_valid && !reorders ? wcwidth(wide) : -1;

		used = is_valid ? used : 1;
		if (columns >= 0)
			buf_add(out, text, used);
		for (size_t i = 0; columns < 0 && i < used; i++)
			buf_printf(out, "\\x%02x", (unsigned char)text[i]);
		width += columns >= 0 ? (size_t)columns : used * strlen("\\x00");
		text += used;
		len -= used;
	}
	return width;
}

void print_lines(FILE *out, const char *text)
{
	struct buf visible = { 0 };

	while (*text) {
		size_t len = strcspn(text, "\n");

		add_visible(&visible, text, len);
		buf_add_text(&visible, "\n");
		text += len + (text[len] == '\n');
	}
	fputs(buf_text(&visible), out);
	buf_free(&visible);
}

static size_t add_value(struct buf *out, json_t *value)
{
	size_t start = out->len;
	size_t width = 0;

	if (json_is_string(value))
		return add_visible(out, json_string_value(value), json_string_length(value));
	for (size_t i = 0; i < json_array_size(value); i++) {
		width += add_visible(out, ",", i > 0);
		width += add_value(out, json_array_get(value, i));
	}
	if (width > 0)
		return width;
	if (json_is_integer(value))
		buf_printf(out, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	else if (json_is_real(value))
		buf_printf(out, "%.15g", json_real_value(value));
	else if (json_is_boolean(value))
		buf_add_text(out, json_is_true(value) ? "yes" : "no");
	else
		buf_add_text(out, "-");
	return out->len - start;
}

static size_t width_of(json_t *value)
{
	struct buf scratch = { 0 };
	size_t width = add_value(&scratch, value);

	buf_free(&scratch);
	return width;
}

/* With no row, the heading. */
static void print_row(json_t *row, const char *const *keys, const size_t *widths)
{
	struct buf line = { 0 };

	for (size_t column = 0; keys[column]; column++) {
		size_t width = row ? add_value(&line, json_object_get(row, keys[column]))
				   : strlen(keys[column]);

		for (const char *at = keys[column]; !row && *at; at++)
			buf_printf(&line, "%c", toupper((unsigned char)*at));
		if (keys[column + 1])
			buf_printf(&line, "%*s", (int)(widths[column] - width + GAP), "");
	}
	puts(buf_text(&line));
	buf_free(&line);
}

void print_table(json_t *rows, const char *const *keys)
{
	size_t widths[MAX_COLUMNS] = { 0 };

	for (size_t column = 0; keys[column]; column++) {
		widths[column] = strlen(keys[column]);
		for (size_t i = 0; i < json_array_size(rows); i++) {
			size_t width =
				width_of(json_object_get(json_array_get(rows, i), keys[column]));

			if (width > widths[column])
				widths[column] = width;
		}
	}
	print_row(NULL, keys, widths);
	for (size_t i = 0; i < json_array_size(rows); i++)
		print_row(json_array_get(rows, i), keys, widths);
}

static void flatten(json_t *pairs, const char *outer, json_t *object)
{
	const char *key;
	json_t *value;

	json_object_foreach (object, key, value) {
		json_t *name = json_sprintf("%s%s%s", outer, *outer ? "." : "", key);

		if (name && json_is_object(value))
			flatten(pairs, json_string_value(name), value);
		else
			json_array_append_new(
				pairs, json_pack("{s:O, s:O}", "name", name, "value", value));
		json_decref(name);
	}
}

void print_members(json_t *object)
{
	static const char *const keys[] = { "name", "value", NULL };
	json_t *pairs = json_array();
	size_t widths[2] = { 0 };

	flatten(pairs, "", object);
	for (size_t i = 0; i < json_array_size(pairs); i++) {
		size_t width = width_of(json_object_get(json_array_get(pairs, i), "name"));

		if (width > widths[0])
			widths[0] = width;
	}
	for (size_t i = 0; i < json_array_size(pairs); i++)
		print_row(json_array_get(pairs, i), keys, widths);
	json_decref(pairs);
}
