#include "lib/csv/cell.h"

#include <csv.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/base/text.h"
#include "lib/json/types.h"

#define DIGITS "0123456789"
/* Radio and staff numbers are shorter, and telephone numbers no shorter. */
#define LONG_NUMBER_DIGITS 9

#define IS_ONE_OF(cell, ...) is_one_of(cell, (const char *const[]){ __VA_ARGS__, NULL })

static bool is_one_of(const char *cell, const char *const *words)
{
	while (*words && strcasecmp(cell, *words) != 0)
		words++;
	return *words != NULL;
}

bool cell_is_tick(const char *cell)
{
	return IS_ONE_OF(cell, "x", "\u2713", "\u2714");
}

bool cell_is_empty(const char *cell)
{
	return IS_ONE_OF(cell, "", "-", "\u2013", "\u2014");
}

/* A spreadsheet saves TRUE and FALSE in its user's language. */
bool cell_to_bool(const char *cell, bool *value)
{
	if (text_to_bool(cell, value))
		return true;
	*value = cell_is_tick(cell) ||
		 IS_ONE_OF(cell, "y", "1", "wahr", "vrai", "verdadero", "vero", "waar");
	return *value || IS_ONE_OF(cell, "n", "0", "falsch", "faux", "falso", "onwaar");
}

bool cell_is_formula_error(const char *cell)
{
	return IS_ONE_OF(cell, "#N/A", "#NAME?", "#REF!", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!",
			 "#ERROR!");
}

bool cell_is_placeholder(const char *cell)
{
	return IS_ONE_OF(cell, "total", "totals", "subtotal", "sum", "n/a", "tbd", "?", "null",
			 "none", "nobody", "no", "yes", "all", "any", "anyone", "everyone", "*");
}

/* With a fraction or a sign, as 4E11 alone may be a name in hexadecimal. */
static bool starts_with_exponent_form(const char *text)
{
	bool has_fraction = (text[1] == '.' || text[1] == ',') && isdigit((unsigned char)text[2]);
	const char *at = has_fraction ? text + 2 + strspn(text + 2, DIGITS) : text + 1;

	if (*at != 'E' && *at != 'e')
		return false;
	return at[1] == '+' ? isdigit((unsigned char)at[2])
			    : has_fraction && strspn(at + 1, DIGITS) == 2 &&
				      !isalpha((unsigned char)at[3]);
}

bool cell_has_exponent(const char *cell)
{
	for (const char *at = cell; (at = strpbrk(at, DIGITS)) != NULL; at++) {
		if ((at == cell || !isalnum((unsigned char)at[-1])) &&
		    starts_with_exponent_form(at))
			return true;
	}
	return false;
}

static bool is_digits(const char *text)
{
	return *text && !text[strspn(text, DIGITS)];
}

bool cell_is_long_number(const char *cell)
{
	return is_digits(cell) && *cell != '0' && strlen(cell) >= LONG_NUMBER_DIGITS;
}

/* Some spreadsheets skip blanks first, and some take the full-width signs too. */
static bool starts_formula(const char *text)
{
	static const char *const signs[] = { "=",      "+",      "-",      "@",
					     "\uFF1D", "\uFF0B", "\uFF0D", "\uFF20" };

	for (size_t i = 0; i < ARRAY_LEN(signs); i++) {
		if (strncmp(text, signs[i], strlen(signs[i])) == 0)
			return true;
	}
	return text_blank_len(text) > 0;
}

const char *cell_unescape(const char *cell)
{
	if (cell[0] != '\'' || !cell[1])
		return cell;

	const char *text = cell + 1;
	bool is_letter = isascii((unsigned char)*text)
				 ? isalpha((unsigned char)*text)
				 : !starts_formula(text) && !cell_is_empty(text);

	return is_letter && !cell_has_exponent(text) ? cell : text;
}

/* Call signs like 1/44 and 007 would be saved again as a date, a time or another number. */
static bool would_be_reformatted(const char *text)
{
	if (is_digits(text))
		return cell_is_long_number(text) || (text[0] == '0' && text[1]);
	return strpbrk(text, DIGITS) && strchr(DIGITS ".,", *text) &&
	       !text[strspn(text, DIGITS ".,:/%+- Ee")];
}

static bool needs_escape(const char *text)
{
	return starts_formula(text) || would_be_reformatted(text) || cell_unescape(text) != text ||
	       cell_has_exponent(text) || cell_is_formula_error(text) ||
	       (*text && cell_is_empty(text));
}

static void add_quoted(struct buf *out, const struct buf *cell)
{
	size_t size = csv_write(NULL, 0, cell->data, cell->len);
	char *quoted = malloc(size);

	if (quoted)
		buf_add(out, quoted, csv_write(quoted, size, cell->data, cell->len));
	else
		out->failed = true;
	free(quoted);
}

void cell_write(struct buf *out, const char *text, bool escape)
{
	struct buf cell = { 0 };

	buf_printf(&cell, "%s%s", escape || needs_escape(text) ? "'" : "", text);
	if (cell.failed)
		out->failed = true;
	else if (strpbrk(text, "\",;\t\r\n"))
		add_quoted(out, &cell);
	else
		buf_add_text(out, buf_text(&cell));
	buf_free(&cell);
}
