#include "lib/json/syntax.h"

#include <errno.h>
#include <string.h>

int json_syntax_load(const char *text, size_t len, size_t flags, json_t **valuep,
		     json_error_t *fault)
{
	/* jansson reports a failed allocation as a fault in the text, or as nothing at all. */
	errno = 0;
	*valuep = json_loadb(text, len, flags | JSON_REJECT_DUPLICATES, fault);
	if (*valuep)
		return 0;
	return errno == ENOMEM || !*fault->text ? ENOMEM : EINVAL;
}

static bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

static const char *skip_space(const char *text)
{
	return text + strspn(text, " \t\r\n");
}

/* A common mistake, from other formats or a word processor, found outside any string. */
static const char *mistake_at(const char *at)
{
	if (starts_with(at, "//") || starts_with(at, "/*") || *at == '#')
		return "JSON has no comments; expected a key or a value";
	if (*at == ',' && (*skip_space(at + 1) == '}' || *skip_space(at + 1) == ']'))
		return "trailing comma; expected another item after it, or no comma";
	if (*at == '\'')
		return "single quote; expected a double quote (\")";
	if (starts_with(at, "\u201C") || starts_with(at, "\u201D") || starts_with(at, "\u201E"))
		return "typographic quote; expected a plain double quote (\")";
	if (starts_with(at, "\u00A0"))
		return "no-break space; expected a plain space";
	return NULL;
}

/* The first mistake that starts before *place, which then moves to it. */
static const char *find_mistake(const char *text, const char **place)
{
	bool in_string = false;

	for (const char *at = text; *at && at <= *place; at++) {
		const char *mistake = in_string ? NULL : mistake_at(at);

		if (mistake) {
			*place = at;
			return mistake;
		}
		if (in_string && *at == '\\' && at[1])
			at++;
		else if (*at == '"')
			in_string = !in_string;
	}
	return NULL;
}

static void explain_fault(const json_error_t *fault, struct buf *error)
{
	const char *near = strstr(fault->text, " near ");
	int len = near ? (int)(near - fault->text) : (int)strlen(fault->text);

	if (json_error_code(fault) == json_error_duplicate_key)
		buf_printf(error, "duplicate key%s; expected each key once in an object",
			   near ? near + strlen(" near") : "");
	else if (json_error_code(fault) == json_error_premature_end_of_input)
		buf_add_text(error, "the file ends too early; expected the rest of a JSON object");
	else if (json_error_code(fault) == json_error_null_character ||
		 json_error_code(fault) == json_error_null_byte_in_key)
		buf_add_text(error, "\\u0000 in a text; expected no NUL character");
	else if (starts_with(fault->text, "'[' or '{' expected"))
		buf_add_text(error, "this is not JSON; expected the file to start with {");
	else if (starts_with(fault->text, "invalid escape"))
		buf_add_text(error, "invalid escape; expected a backslash to be written \\\\");
	else if (starts_with(fault->text, "'}' expected") ||
		 starts_with(fault->text, "']' expected"))
		buf_printf(error, "expected a comma or %.3s before this", fault->text);
	else if (starts_with(fault->text, "invalid token") ||
		 starts_with(fault->text, "unexpected token"))
		buf_add_text(error, "expected a text in double quotes, a number, true, false, "
				    "a list or an object");
	else if (starts_with(fault->text, "unexpected newline") ||
		 starts_with(fault->text, "control character"))
		buf_add_text(error, "line break or tab in a text; expected a closing quote first");
	else
		buf_printf(error, "not valid JSON: %.*s", len, fault->text);
}

static const char *place_of(const char *text, const json_error_t *fault)
{
	return text + (fault->position > 0 ? fault->position - 1 : 0);
}

const char *json_syntax_locate(const char *text, const json_error_t *fault)
{
	const char *place = place_of(text, fault);

	find_mistake(text, &place);
	return place;
}

void json_syntax_explain(const char *text, const json_error_t *fault, struct buf *error)
{
	const char *place = place_of(text, fault);
	const char *mistake = find_mistake(text, &place);

	if (mistake)
		buf_add_text(error, mistake);
	else if (!*skip_space(text))
		buf_add_text(error, "the file is empty; expected a JSON object");
	else
		explain_fault(fault, error);
}
