#include "lib/profile/csv.h"

#include <ctype.h>
#include <errno.h>

#include "lib/csv/cell.h"
#include "lib/json/types.h"
#include "lib/profile/csv_columns.h"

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
	if (key->kind == KEY_BOOL || key->kind == KEY_BIT)
		buf_add_text(out, json_is_true(value) ? "yes" : "no");
	else if (text.len > 0)
		cell_write(out, text.data, text.data[0] == '(');
	else if (key->type == &text_type_mcptt_id)
		buf_add_text(out, PROFILE_CSV_ANYONE);
	else
		buf_add_text(out, PROFILE_CSV_NONE);
	buf_free(&text);
}

/* With no user, the headings. */
static void write_row(struct buf *out, json_t *user)
{
	struct profile_column column = { 0 };

	for (size_t i = 0; profile_column_next(&column); i++) {
		json_t *object = column.outer ? json_object_get(user, column.outer->name) : user;

		if (column.key->keys || (column.key->flags & KEY_SECRET))
			continue;
		buf_add_text(out, i > 0 ? "," : "");
		if (user)
			write_value(out, column.key, json_object_get(object, column.key->name));
		else
			buf_add_text(out, column.name);
	}
	buf_add_text(out, "\r\n");
}

static bool is_ascii(const char *text)
{
	while (*text && isascii((unsigned char)*text))
		text++;
	return !*text;
}

int profile_csv_write(json_t *users_file, struct buf *text)
{
	json_t *users = json_object_get(users_file, "users");
	struct buf rows = { 0 };

	write_row(&rows, NULL);
	for (size_t i = 0; i < json_array_size(users); i++)
		write_row(&rows, json_array_get(users, i));
	/* Without the mark, Excel reads a legacy code page. */
	if (!is_ascii(buf_text(&rows)))
		buf_add_text(text, "\uFEFF");
	buf_add_text(text, buf_text(&rows));

	int err = rows.failed || text->failed ? ENOMEM : 0;

	buf_free(&rows);
	return err;
}
