#include "lib/profile/csv_cell.h"

#include <string.h>
#include <strings.h>

#include "lib/csv/cell.h"
#include "lib/json/types.h"
#include "lib/profile/csv.h"
#include "lib/profile/from_text.h"
#include "lib/profile/keys.h"

struct cell {
	struct json_reader *reader;
	const char *place;
	const struct json_key *key;
	const char *text;
};

/* Such a cell may well pass for an identity or a password, but is not what was meant. */
static const char *suspect_reason(const struct json_key *key, const char *text)
{
	bool may_be_short = key->type == &text_type_mcptt_id || key->type == &text_type_public_id;
	bool is_identity = may_be_short || key->type == &text_type_device;
	bool is_numeric_secret = (key->flags & KEY_SECRET) && !text[strspn(text, "0123456789.,E+")];

	if (cell_is_formula_error(text))
		return "a formula failed here; expected a value";
	if ((is_identity || is_numeric_secret) && cell_has_exponent(text))
		return "the spreadsheet rounded a number, and its last digits are lost; format the "
		       "column as text, and type it again";
	if (is_identity && cell_is_long_number(text))
		return "the spreadsheet may have dropped a + or a 0 before a number; expected it "
		       "in "
		       "full, like tel:+447700900123 or sip:USER@DOMAIN";
	if (may_be_short && cell_is_placeholder(text))
		return strcmp(key->name, "group_id") == 0
			       ? "this does not look like a group; if it is one, write it as "
				 "sip:GROUP@DOMAIN"
			       : "this does not look like a user; if it is one, write it as "
				 "sip:USER@DOMAIN";
	return NULL;
}

const char *profile_cell_not_set(const struct json_key *key)
{
	bool restricts = key->type == &text_type_mcptt_id && !(key->flags & KEY_REQUIRED);

	return restricts ? PROFILE_CSV_ANYONE : PROFILE_CSV_NONE;
}

static bool means_not_set(const struct json_key *key, const char *text)
{
	bool may_be_unset = (key->flags & KEY_LIST) ||
			    (!(key->flags & KEY_REQUIRED) &&
			     (key->kind == KEY_TEXT || (key->derived && key->kind != KEY_BIT)));

	return may_be_unset && strcasecmp(text, profile_cell_not_set(key)) == 0;
}

static json_t *refuse(const struct cell *cell, const char *reason)
{
	if (cell->key->flags & KEY_SECRET)
		json_reader_fail(cell->reader, cell->place, "%s", reason);
	else
		json_reader_fail(cell->reader, cell->place, "found \"%.120s\": %s", cell->text,
				 reason);
	return NULL;
}

/* Reads the value, or one item of a list, as the users file would, and writes it again. */
static json_t *normalize(const struct cell *cell, json_t *value)
{
	struct json_reader *reader = cell->reader;
	size_t faults_before = reader->faults;
	struct json_key key = *cell->key;
	union {
		char *text;
		int64_t number;
	} member = { 0 };
	json_t *normalized = NULL;

	key.name = cell->place;
	key.offset = 0;
	key.kind = key.type ? KEY_TEXT : key.kind;
	key.keys = key.type ? NULL : key.keys;
	key.flags &= ~(unsigned)KEY_LIST;
	if (value)
		json_key_read(reader, &key, value, &member);
	if (reader->faults == faults_before &&
	    (!value || reader->out_of_memory || !(normalized = json_key_write(&key, &member))))
		reader->out_of_memory = true;
	json_key_free(&key, &member);
	return normalized;
}

static json_t *normalize_list(const struct cell *cell, json_t *items)
{
	for (size_t i = 0; i < json_array_size(items); i++) {
		if (json_array_set_new(items, i, normalize(cell, json_array_get(items, i))) != 0)
			return NULL;
	}
	return json_incref(items);
}

/* Even one ID is read as a list, or a row with the wrong separator would pass for a short ID. */
static json_t *read_mcptt_ids(const struct cell *cell, const char *domain)
{
	struct json_key list = { .type = &text_type_mcptt_id, .flags = KEY_LIST };
	json_t *items = profile_value_from_text(&list, cell->text, domain);
	/* (none) would pass for a short ID too. */
	size_t count = *cell->text == '(' ? 0 : json_array_size(items);
	json_t *value = NULL;

	if (!items)
		cell->reader->out_of_memory = true;
	else if (cell->key->flags & KEY_LIST)
		value = count > 0 ? normalize_list(cell, items)
				  : refuse(cell,
					   cell->key->flags & KEY_REQUIRED
						   ? "expected MCPTT IDs, or " PROFILE_CSV_NONE
						   : "expected MCPTT IDs, or " PROFILE_CSV_ANYONE);
	else
		value = count == 1 ? normalize(cell, json_array_get(items, 0))
				   : refuse(cell, "expected one MCPTT ID, without spaces");
	json_decref(items);
	return value;
}

static json_t *read_typed(const struct cell *cell, const char *domain)
{
	json_t *typed = profile_value_from_text(cell->key, cell->text, domain);
	json_t *value = json_is_array(typed) ? normalize_list(cell, typed) : normalize(cell, typed);

	json_decref(typed);
	return value;
}

static json_t *read_bool(const struct cell *cell)
{
	bool value;

	return cell_to_bool(cell->text, &value)
		       ? json_boolean(value)
		       : refuse(cell, "expected yes, no, true, false, 1, 0 or x");
}

json_t *profile_cell_read(struct json_reader *reader, const char *place, const struct json_key *key,
			  const char *text, const char *domain)
{
	/* No password is ever exported, so an apostrophe is part of it. */
	struct cell cell = { reader, place, key,
			     key->flags & KEY_SECRET ? text : cell_unescape(text) };
	bool is_escaped = cell.text != text;
	const char *suspect = is_escaped ? NULL : suspect_reason(key, text);

	if (suspect)
		return refuse(&cell, suspect);
	if (means_not_set(key, text))
		return json_null();
	if (key->kind == KEY_BOOL || key->kind == KEY_BIT)
		return read_bool(&cell);
	if (key->type == &text_type_mcptt_id)
		return read_mcptt_ids(&cell, domain);
	return read_typed(&cell, domain);
}
