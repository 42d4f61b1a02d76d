#include "lib/profile/csv.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/csv/cell.h"
#include "lib/csv/sheet.h"
#include "lib/json/suggest.h"
#include "lib/json/types.h"
#include "lib/profile/csv_cell.h"
#include "lib/profile/csv_columns.h"
#include "lib/profile/keys.h"

#define COMMENT_SIGN '#'

struct column {
	struct profile_column of; /* no key: the heading is empty, or marks comments */
	bool empty_is_no;
};

struct csv_import {
	struct json_reader reader;
	const struct csv_layout *layout;
	const char *domain;
	struct sheet sheet;
	struct column *columns; /* one for each heading */
	json_t *mcptt_ids;      /* each with the number of its row */
	json_t *public_ids;     /* the same */
	json_t *rows;
};

static void check_memory(struct csv_import *import, int failed)
{
	if (failed)
		import->reader.out_of_memory = true;
}

static void fail_unknown_heading(struct csv_import *import, const char *place, const char *heading)
{
	struct suggestion suggestion = { .typed = heading };
	struct profile_column column = { .keys = import->layout->keys,
					 .more_keys = import->layout->more_keys };
	char best[sizeof(column.name)] = "";

	while (profile_column_next(&column)) {
		struct suggestion before = suggestion;

		/* A right is as often written without "allow.". */
		suggestion_offer(&suggestion, column.key->name);
		suggestion_offer(&suggestion, column.name);
		if (suggestion.best && (!before.best || suggestion.distance < before.distance))
			text_copy(best, sizeof(best), column.name);
	}
	if (*best)
		json_reader_fail(&import->reader, place, "unknown heading; did you mean \"%s\"?",
				 best);
	else
		json_reader_fail(&import->reader, place,
				 "unknown heading; expected a key of a %s, or %c before it to "
				 "leave the column out",
				 import->layout->noun, COMMENT_SIGN);
}

/*
 * Where people tick what applies, a cell without a tick says no. That never holds for receive_only,
 * whose no would let a user talk.
 */
static bool empty_is_no(const struct sheet *sheet, size_t index, const struct json_key *key)
{
	bool has_tick = false;

	if (key->kind != KEY_BIT &&
	    (key->kind != KEY_BOOL || strcmp(key->name, "receive_only") == 0))
		return false;
	for (size_t i = 0; i < sheet->row_count; i++) {
		const char *cell = sheet_cell(&sheet->rows[i], index);

		if (!cell_is_empty(cell) && !cell_is_tick(cell))
			return false;
		has_tick |= cell_is_tick(cell);
	}
	return has_tick;
}

static void read_heading(struct csv_import *import, size_t index)
{
	const struct sheet *sheet = &import->sheet;
	const char *heading = sheet_cell(&sheet->headings, index);
	struct profile_column of = { .keys = import->layout->keys,
				     .more_keys = import->layout->more_keys };
	char place[SHEET_PLACE_SIZE];
	char other[SHEET_PLACE_SIZE];

	if (!*heading || *heading == COMMENT_SIGN)
		return;
	sheet_place(place, sheet, &sheet->headings, index);
	do {
		if (!profile_column_next(&of)) {
			fail_unknown_heading(import, place, heading);
			return;
		}
	} while (!sheet_heading_is(heading, of.name));
	for (size_t i = 0; i < index; i++) {
		if (import->columns[i].of.key != of.key)
			continue;
		json_reader_fail(&import->reader, place,
				 "duplicate heading, also at %s; expected each once",
				 sheet_place(other, sheet, &sheet->headings, i));
		return;
	}
	import->columns[index] = (struct column){ of, empty_is_no(sheet, index, of.key) };
}

/* Notes that this row has the identity, or each of a list. */
static void claim(struct csv_import *import, const char *place, size_t row, json_t *owners,
		  json_t *value)
{
	const char *uri = json_string_value(value);
	json_t *owner = uri ? json_object_get(owners, uri) : NULL;

	if (owner)
		json_reader_fail(&import->reader, place,
				 "%s is also in row %" JSON_INTEGER_FORMAT "; expected it once",
				 uri, json_integer_value(owner));
	else if (uri)
		check_memory(import,
			     json_object_set_new(owners, uri, json_integer((json_int_t)row)));
	for (size_t i = 0; i < json_array_size(value); i++)
		claim(import, place, row, owners, json_array_get(value, i));
}

/* Takes the value. A right's own column overrides the column "allow", wherever that stands. */
static int put_value(json_t *patch, const struct profile_column *column, json_t *value)
{
	const char *name = column->outer ? column->outer->name : column->key->name;
	json_t *rights = json_object_get(patch, name);

	if (!rights && column->outer)
		return json_object_set_new(patch, name,
					   json_pack("{s:o}", column->key->name, value));
	if (!rights)
		return json_object_set_new(patch, name, value);
	if (column->outer)
		return json_object_set_new(rights, column->key->name, value);
	return json_object_update_missing_new(rights, value);
}

static void read_cell(struct csv_import *import, const struct sheet_row *row, size_t index,
		      json_t *patch)
{
	const struct column *column = &import->columns[index];
	const struct json_key *key = column->of.key;
	const char *text = sheet_cell(row, index);
	bool is_id = key == import->layout->keys;
	char place[SHEET_PLACE_SIZE];
	json_t *value = NULL;

	sheet_place(place, &import->sheet, row, index);
	if (!cell_is_empty(text))
		value = profile_cell_read(&import->reader, place, key, text, import->domain);
	else if (is_id)
		json_reader_fail(&import->reader, place, "empty; expected the %s's MCPTT ID",
				 import->layout->noun);
	else if (column->empty_is_no)
		value = import->layout->more_keys ? json_string(PROFILE_CSV_NO_TICK) : json_false();
	if (!value)
		return;
	if ((is_id && !import->layout->more_keys) || key->type == &text_type_public_id)
		claim(import, place, row->number, is_id ? import->mcptt_ids : import->public_ids,
		      value);
	check_memory(import, put_value(patch, &column->of, value));
}

static void read_row(struct csv_import *import, const struct sheet_row *row)
{
	const struct sheet *sheet = &import->sheet;
	json_t *patch = json_object();
	char place[SHEET_PLACE_SIZE];

	for (size_t i = 0; i < sheet->headings.cells.count || i < row->cells.count; i++) {
		bool has_heading = *sheet_cell(&sheet->headings, i) != '\0';

		if (has_heading && import->columns[i].of.key)
			read_cell(import, row, i, patch);
		else if (!has_heading && *sheet_cell(row, i))
			json_reader_fail(
				&import->reader, sheet_place(place, sheet, row, i),
				"this column has no heading; expected one, or quotes around "
				"a cell that holds the separator");
	}
	check_memory(import, json_array_append_new(import->rows, json_pack("{s:I, s:o}", "row",
									   (json_int_t)row->number,
									   "profile", patch)));
}

static void read_sheet(struct csv_import *import)
{
	const struct sheet *sheet = &import->sheet;

	import->columns = calloc(sheet->headings.cells.count, sizeof(*import->columns));
	if (!import->columns || !import->mcptt_ids || !import->public_ids || !import->rows) {
		import->reader.out_of_memory = true;
		return;
	}
	for (size_t i = 0; i < sheet->headings.cells.count; i++)
		read_heading(import, i);
	for (size_t i = 0; i < sheet->row_count && !import->reader.out_of_memory; i++)
		read_row(import, &sheet->rows[i]);
}

int profile_csv_read_as(const struct csv_layout *layout, const char *name, const struct buf *text,
			const char *domain, json_t **rowsp, struct buf *error)
{
	struct csv_import import = { .reader = { .file = name, .error = error },
				     .layout = layout,
				     .domain = domain,
				     .mcptt_ids = json_object(),
				     .public_ids = json_object(),
				     .rows = json_array() };

	if (sheet_read(&import.sheet, &import.reader, text, layout->keys->name))
		read_sheet(&import);

	int err = json_reader_finish(&import.reader);

	if (!err)
		*rowsp = json_incref(import.rows);
	json_decref(import.rows);
	json_decref(import.public_ids);
	json_decref(import.mcptt_ids);
	free(import.columns);
	sheet_free(&import.sheet);
	return err;
}

int profile_csv_read(const char *name, const struct buf *text, const char *domain, json_t **rowsp,
		     struct buf *error)
{
	static const struct csv_layout users = { .noun = "user", .keys = profile_keys };

	return profile_csv_read_as(&users, name, text, domain, rowsp, error);
}
