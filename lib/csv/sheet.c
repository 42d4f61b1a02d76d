#include "lib/csv/sheet.h"

#include <csv.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/json/suggest.h"
#include "lib/json/types.h"

#define DELIMITERS ",;\t"
#define MAX_TITLE_ROWS 100
#define LETTERS 26

/* One pass over the text, with one delimiter. */
struct sheet_pass {
	const char *key_heading;
	struct sheet sheet;
	size_t capacity;
	struct sheet_row row; /* the one being read */
	bool has_key_heading; /* that row */
	bool after_cr;
	size_t similar_row; /* the first with a cell that is nearly the key heading */
	bool bad_quote;
	bool out_of_memory;
};

const char *sheet_cell(const struct sheet_row *row, size_t column)
{
	return column < row->cells.count ? row->cells.items[column] : "";
}

static const char *skip_word_breaks(const char *text)
{
	while (*text && (text_blank_len(text) > 0 || strchr("_-.", *text)))
		text += text_blank_len(text) > 0 ? text_blank_len(text) : 1;
	return text;
}

bool sheet_heading_is(const char *heading, const char *name)
{
	for (;; heading++, name++) {
		heading = skip_word_breaks(heading);
		name = skip_word_breaks(name);
		if (tolower((unsigned char)*heading) != tolower((unsigned char)*name))
			return false;
		if (!*name)
			return true;
	}
}

const char *sheet_place(char out[SHEET_PLACE_SIZE], const struct sheet *sheet,
			const struct sheet_row *row, size_t column)
{
	const char *heading = sheet_cell(&sheet->headings, column);
	char letters[16] = "";
	char *first = letters + sizeof(letters) - 1;

	for (size_t rest = column + 1; rest > 0; rest = (rest - 1) / LETTERS)
		*--first = (char)('A' + (rest - 1) % LETTERS);
	text_format(out, SHEET_PLACE_SIZE, "row %zu, column %s%s%.80s%s", row->number, first,
		    *heading ? " (" : "", heading, *heading ? ")" : "");
	return out;
}

static void free_row(struct sheet_row *row)
{
	for (size_t i = 0; i < row->cells.count; i++)
		text_wipe(&row->cells.items[i]);
	text_list_free(&row->cells);
}

void sheet_free(struct sheet *sheet)
{
	free_row(&sheet->headings);
	for (size_t i = 0; i < sheet->row_count; i++)
		free_row(&sheet->rows[i]);
	free(sheet->rows);
	*sheet = (struct sheet){ 0 };
}

static bool has_headings(const struct sheet_pass *pass)
{
	return pass->sheet.headings.number > 0;
}

static void on_cell(void *bytes, UNUSED size_t len, void *context)
{
	struct sheet_pass *pass = context;
	const char *cell = text_trim(bytes);

	if (text_list_add(&pass->row.cells, cell) != 0)
		pass->out_of_memory = true;
	if (has_headings(pass))
		return;

	struct suggestion suggestion = { .typed = cell };

	pass->has_key_heading |= sheet_heading_is(cell, pass->key_heading);
	suggestion_offer(&suggestion, pass->key_heading);
	if (suggestion.best && !pass->similar_row)
		pass->similar_row = pass->row.number;
}

static bool has_same_cells(const struct sheet_row *one, const struct sheet_row *other)
{
	for (size_t i = 0; i < one->cells.count || i < other->cells.count; i++) {
		if (strcmp(sheet_cell(one, i), sheet_cell(other, i)) != 0)
			return false;
	}
	return true;
}

/* Files that were joined, and listings in pages, repeat their headings. */
static bool is_data(const struct sheet_pass *pass)
{
	return has_headings(pass) && !has_same_cells(&pass->row, &(struct sheet_row){ 0 }) &&
	       !has_same_cells(&pass->row, &pass->sheet.headings);
}

static bool make_room(struct sheet_pass *pass)
{
	size_t capacity = 2 * pass->capacity + 1;
	struct sheet_row *rows;

	if (pass->sheet.row_count < pass->capacity)
		return true;
	if (!(rows = reallocarray(pass->sheet.rows, capacity, sizeof(*rows)))) {
		pass->out_of_memory = true;
		return false;
	}
	pass->sheet.rows = rows;
	pass->capacity = capacity;
	return true;
}

static void on_row(int terminator, void *context)
{
	struct sheet_pass *pass = context;
	bool completes_crlf = terminator == '\n' && pass->after_cr && pass->row.cells.count == 0;

	pass->after_cr = terminator == '\r';
	if (completes_crlf)
		return;
	if (pass->has_key_heading)
		pass->sheet.headings = pass->row;
	else if (is_data(pass) && make_room(pass))
		pass->sheet.rows[pass->sheet.row_count++] = pass->row;
	else
		free_row(&pass->row);
	pass->row = (struct sheet_row){ .number = pass->row.number + 1 };
	pass->has_key_heading = false;
}

/*
 * Strictly, since a quote that is left open would swallow the rows after it. But a quote inside a
 * cell that did not start with one is plain text, as in: Ana "Ace" Smith.
 */
static bool parse_byte(struct csv_parser *parser, const char *byte, struct sheet_pass *pass)
{
	unsigned char options = (unsigned char)csv_get_opts(parser);
	bool parsed = csv_parse(parser, byte, 1, on_cell, on_row, pass) == 1;

	if (!parsed && *byte == '"' && csv_error(parser) == CSV_EPARSE) {
		csv_set_opts(parser, options & ~CSV_STRICT);
		parsed = csv_parse(parser, byte, 1, on_cell, on_row, pass) == 1;
		csv_set_opts(parser, options);
	}
	return parsed;
}

static bool wants_more(const struct sheet_pass *pass, bool wants_rows)
{
	if (pass->out_of_memory)
		return false;
	return has_headings(pass) ? wants_rows : pass->row.number <= MAX_TITLE_ROWS;
}

static void parse(struct sheet_pass *pass, const struct buf *text, char delimiter, bool wants_rows)
{
	struct csv_parser parser;
	bool parsed = true;
	size_t at = 0;

	pass->row.number = 1;
	csv_init(&parser, CSV_STRICT | CSV_STRICT_FINI | CSV_REPALL_NL | CSV_APPEND_NULL);
	csv_set_delim(&parser, (unsigned char)delimiter);
	while (parsed && at < text->len && wants_more(pass, wants_rows))
		parsed = parse_byte(&parser, text->data + at++, pass);
	if (parsed && at == text->len)
		parsed = csv_fini(&parser, on_cell, on_row, pass) == 0;
	pass->bad_quote = !parsed && csv_error(&parser) == CSV_EPARSE;
	pass->out_of_memory |= !parsed && !pass->bad_quote;
	csv_free(&parser);
}

/* Of two passes that found the headings, the one that split them into more cells. */
static size_t score(const struct sheet_pass *pass)
{
	return has_headings(pass) ? 1 + pass->sheet.headings.cells.count : pass->similar_row > 0;
}

/* Excel's first line "sep=;" needs no reading: the headings tell the same, and it is a title. */
static char find_delimiter(const struct buf *text, const char *key_heading)
{
	char best = DELIMITERS[0];
	size_t best_score = 0;

	for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
		struct sheet_pass pass = { .key_heading = key_heading };

		parse(&pass, text, *delimiter, false);
		if (score(&pass) > best_score) {
			best = *delimiter;
			best_score = score(&pass);
		}
		free_row(&pass.row);
		sheet_free(&pass.sheet);
	}
	return best;
}

static void report_fault(struct json_reader *reader, const struct sheet_pass *pass)
{
	char place[SHEET_PLACE_SIZE];

	if (pass->out_of_memory)
		reader->out_of_memory = true;
	else if (pass->bad_quote)
		json_reader_fail(
			reader, sheet_place(place, &pass->sheet, &pass->row, pass->row.cells.count),
			"the cell starts with a quote; expected it to end with one, and "
			"each quote inside it to be doubled");
	else if (pass->similar_row)
		json_reader_fail(
			reader, NULL,
			"row %zu: expected the heading \"%s\", among headings separated by "
			"commas, semicolons or tabs",
			pass->similar_row, pass->key_heading);
	else
		json_reader_fail(reader, NULL,
				 "no column has the heading \"%s\"; expected CSV with a row of "
				 "headings",
				 pass->key_heading);
}

bool sheet_read(struct sheet *sheet, struct json_reader *reader, const struct buf *text,
		const char *key_heading)
{
	struct sheet_pass pass = { .key_heading = key_heading };

	parse(&pass, text, find_delimiter(text, key_heading), true);

	bool is_read = has_headings(&pass) && !pass.bad_quote && !pass.out_of_memory;

	if (!is_read)
		report_fault(reader, &pass);
	free_row(&pass.row);
	*sheet = pass.sheet;
	return is_read;
}
