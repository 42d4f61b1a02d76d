/* Reads a table from CSV as spreadsheets save it. It knows nothing of what the columns mean. */
#ifndef LIB_CSV_SHEET_H
#define LIB_CSV_SHEET_H

#include "lib/base/buf.h"
#include "lib/json/list.h"
#include "lib/json/reader.h"

#define SHEET_PLACE_SIZE 160

struct sheet_row {
	size_t number;          /* as a spreadsheet counts: from 1, with titles and empty rows */
	struct text_list cells; /* without the blanks around them */
};

/* The rows are those below the headings that are neither empty nor the headings again. */
struct sheet {
	struct sheet_row headings;
	struct sheet_row *rows;
	size_t row_count;
};

/*
 * Fills a zeroed sheet from UTF-8 text. The headings are the first row that has `key_heading`, and
 * that row decides between comma, semicolon and tab. Returns false after reporting a fault to the
 * reader. The sheet must be freed either way.
 */
bool sheet_read(struct sheet *sheet, struct json_reader *reader, const struct buf *text,
		const char *key_heading);
/* Wipes the cells, which may be passwords. */
void sheet_free(struct sheet *sheet);

/* "" beyond the end of a short row. */
const char *sheet_cell(const struct sheet_row *row, size_t column);

/* Compares without case, blanks, underscores, hyphens and dots. */
bool sheet_heading_is(const char *heading, const char *name);

/* "row 7, column C (HEADING)". Returns out. */
const char *sheet_place(char out[SHEET_PLACE_SIZE], const struct sheet *sheet,
			const struct sheet_row *row, size_t column);

#endif
