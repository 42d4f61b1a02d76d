#include "lib/profile/csv.h"

#include <ctype.h>
#include <errno.h>

#include "lib/csv/cell.h"
#include "lib/profile/csv_cell.h"
#include "lib/profile/csv_columns.h"
#include "lib/profile/keys.h"

static void add_value(struct buf *text, json_t *value)
{
	if (json_is_integer(value))
		buf_printf(text, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
	if (json_is_string(value))
		buf_add_text(text, json_string_value(value));
	for (size_t i = 0; i < json_array_size(value); i++) {
		buf_add_text(text, i > 0 ? ", " : "");
		add_value(text, json_array_get(value, i));
	}
}

static void write_value(struct buf *out, const struct json_key *key, json_t *value)
{
	struct buf text = { 0 };

	add_value(&text, value);
	out->failed |= text.failed;
	if (json_is_real(value)) /* three decimals would not be read back */
		buf_printf(out, "%.4f", json_real_value(value));
	else if ((key->kind == KEY_BOOL || key->kind == KEY_BIT) && !json_is_null(value))
		buf_add_text(out, json_is_true(value) ? "yes" : "no");
	else if (text.len > 0)
		cell_write(out, text.data, text.data[0] == '(');
	else
		buf_add_text(out, profile_cell_not_set(key));
	buf_free(&text);
}

/* With no row, the headings. */
static void write_row(struct buf *out, const struct csv_layout *layout, json_t *row)
{
	struct profile_column column = { .keys = layout->keys, .more_keys = layout->more_keys };

	for (size_t i = 0; profile_column_next(&column); i++) {
		json_t *object = column.outer ? json_object_get(row, column.outer->name) : row;
		json_t *value = json_object_get(object, column.key->name);

		if (profile_column_has_inner(column.key) || (column.key->flags & KEY_SECRET))
			continue;
		buf_add_text(out, i > 0 ? "," : "");
		if (!row)
			buf_add_text(out, column.name);
		else if (value || !layout->more_keys)
			write_value(out, column.key, value);
	}
	buf_add_text(out, "\r\n");
}

static bool is_ascii(const char *text)
{
	while (*text && isascii((unsigned char)*text))
		text++;
	return !*text;
}

int profile_csv_write_as(const struct csv_layout *layout, json_t *rows, struct buf *text)
{
	struct buf lines = { 0 };

	write_row(&lines, layout, NULL);
	for (size_t i = 0; i < json_array_size(rows); i++)
		write_row(&lines, layout, json_array_get(rows, i));
	/* Without the mark, Excel reads a legacy code page. */
	if (!is_ascii(buf_text(&lines)))
		buf_add_text(text, "\uFEFF");
	buf_add_text(text, buf_text(&lines));

	int err = lines.failed || text->failed ? ENOMEM : 0;

	buf_free(&lines);
	return err;
}

int profile_csv_write(json_t *users_file, struct buf *text)
{
	static const struct csv_layout users = { .keys = profile_keys };

	return profile_csv_write_as(&users, json_object_get(users_file, "users"), text);
}
