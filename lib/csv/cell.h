/* What spreadsheets make of a cell's text, and how to keep them from it. */
#ifndef LIB_CSV_CELL_H
#define LIB_CSV_CELL_H

#include <stdbool.h>

#include "lib/base/buf.h"

/*
 * Adds one field of RFC 4180. A text that a spreadsheet would take for a formula, or alter as a
 * number, gets an apostrophe in front. With `escape`, any text does.
 */
void cell_write(struct buf *out, const char *text, bool escape);

/* The text without that apostrophe. One before a letter belongs to the text: 't Hart. */
const char *cell_unescape(const char *cell);

/* Yes, no, and what spreadsheets save for them. False if the cell is neither. */
bool cell_to_bool(const char *cell, bool *value);
/* An x or a check mark. */
bool cell_is_tick(const char *cell);
/* Empty, or only a dash. */
bool cell_is_empty(const char *cell);

/* What a formula that failed leaves, like #N/A. */
bool cell_is_formula_error(const char *cell);
/* A word that people put where a name would be, and that names nobody: Total, n/a, all. */
bool cell_is_placeholder(const char *cell);
/* It holds a number like 4.47701E+11, which has lost its other digits. */
bool cell_has_exponent(const char *cell);
/* Digits only, and as many as a telephone number has. It may have lost a + or zeros in front. */
bool cell_is_long_number(const char *cell);

#endif
