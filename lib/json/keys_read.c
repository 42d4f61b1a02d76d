#include "lib/json/keys.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/json/list.h"
#include "lib/json/suggest.h"

#define MAX_QUOTED_BYTES 120

static void describe_choices(const char *const *choices, struct buf *text)
{
	for (size_t i = 0; choices[i]; i++) {
		if (i > 0)
			buf_add_text(text, choices[i + 1] ? ", " : " or ");
		buf_printf(text, "\"%s\"", choices[i]);
	}
}

static void describe_item(const struct json_key *key, struct buf *text)
{
	static const char *const numbers[KEY_CALLERS + 1] = {
		[KEY_UINT] = "a whole number",
		[KEY_MILLISECONDS] = "whole milliseconds",
		[KEY_SECONDS] = "seconds",
		[KEY_WHOLE_SECONDS] = "whole seconds",
	};

	if (key->choices)
		describe_choices(key->choices, text);
	else if (key->type)
		buf_printf(text, "%s%s", key->type->expected, key->keys ? ", or an object" : "");
	else if (key->keys)
		buf_add_text(text, "an object");
	else if (key->kind == KEY_BOOL || key->kind == KEY_BIT)
		buf_add_text(text, "true or false");
	else
		buf_printf(text, "%s from %.10g to %.10g", numbers[key->kind], key->min, key->max);
}

void json_key_describe(const struct json_key *key, struct buf *text)
{
	if ((key->flags & KEY_LIST) && !(key->flags & KEY_OR_ONE))
		buf_printf(text, "a list%s, each item ",
			   key->flags & KEY_NOT_EMPTY ? " of at least one" : "");
	describe_item(key, text);
	if (key->flags & KEY_OR_ONE)
		buf_add_text(text, ", or a list of them");
}

static void describe_found(const json_t *json, bool secret, struct buf *text)
{
	char *value = NULL;

	if (json_is_object(json)) {
		buf_add_text(text, "an object");
	} else if (json_is_array(json)) {
		buf_add_text(text, json_array_size(json) > 0 ? "a list" : "an empty list");
	} else if (secret) {
		buf_add_text(text, json_is_number(json) ? "a number" : "something else");
	} else {
		value = json_dumps(json, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
		buf_printf(text, "%s%.*s", json_is_string(json) ? "the text " : "",
			   MAX_QUOTED_BYTES, value ? value : "");
	}
	free(value);
}

static void fail_value(struct json_reader *reader, const struct json_key *key, const json_t *json,
		       void (*describe)(const struct json_key *key, struct buf *text))
{
	struct buf message = { 0 };

	describe(key, &message);
	buf_add_text(&message, ", but found ");
	describe_found(json, key->flags & KEY_SECRET, &message);
	json_reader_fail(reader, NULL, "expected %s", buf_text(&message));
	buf_free(&message);
}

static int find_choice(const char *const *choices, const json_t *json)
{
	for (int i = 0; json_is_string(json) && choices[i]; i++) {
		if (strcmp(choices[i], json_string_value(json)) == 0)
			return i;
	}
	return -1;
}

static bool read_number(const struct json_key *key, const json_t *json, void *value)
{
	double number = json_number_value(json);

	if (!json_is_number(json) || number < key->min || number > key->max)
		return false;
	if (key->kind != KEY_SECONDS && number != floor(number))
		return false;
	if (key->kind == KEY_UINT)
		*(unsigned *)value = (unsigned)number;
	else if (key->kind == KEY_MILLISECONDS)
		*(int64_t *)value = (int64_t)number;
	else /* 0 often means "never", so a tiny time must not round to it. */
		*(int64_t *)value = number > 0 ? llround(fmax(number * 1000, 1)) : 0;
	return true;
}

static bool read_text(struct json_reader *reader, const struct json_key *key, const json_t *json,
		      void *value)
{
	if (!json_is_string(json) || (key->choices && find_choice(key->choices, json) < 0))
		return false;

	int err = key->type->parse(json_string_value(json), reader->folder, value);

	if (err == ENOMEM)
		reader->out_of_memory = true;
	return err == 0 || err == ENOMEM;
}

static bool read_item(struct json_reader *reader, const struct json_key *key, json_t *json,
		      void *value)
{
	switch (key->kind) {
	case KEY_BOOL:
		*(bool *)value = json_is_true(json);
		return json_is_boolean(json);
	case KEY_BIT:
		*(uint32_t *)value &= ~(UINT32_C(1) << key->bit);
		*(uint32_t *)value |= (uint32_t)json_is_true(json) << key->bit;
		return json_is_boolean(json);
	case KEY_CHOICE:
		if (find_choice(key->choices, json) < 0)
			return false;
		*(unsigned *)value = (unsigned)find_choice(key->choices, json);
		return true;
	case KEY_TEXT:
		return read_text(reader, key, json, value);
	case KEY_OBJECT:
		json_keys_read(reader, key->keys, json, value);
		return true;
	default:
		return read_number(key, json, value);
	}
}

static bool fits_list(const struct json_key *key, const json_t *json)
{
	if (json_is_array(json))
		return json_array_size(json) > 0 || !(key->flags & KEY_NOT_EMPTY);
	return json_is_string(json) && (key->flags & KEY_OR_ONE);
}

static void read_list(struct json_reader *reader, const struct json_key *key, json_t *json,
		      void *member)
{
	size_t size = key->type ? key->type->size : key->size;
	struct any_list list = { .count = json_is_array(json) ? json_array_size(json) : 1 };

	if (list.count == 0)
		return;
	list.items = calloc(list.count, size);
	if (!list.items) {
		reader->out_of_memory = true;
		return;
	}
	for (size_t i = 0; i < list.count; i++) {
		json_t *item = json_is_array(json) ? json_array_get(json, i) : json;
		size_t mark = item == json ? reader->path_len : json_reader_enter_item(reader, i);

		if (key->keys)
			json_keys_preset(reader, key->keys, list.items + i * size);
		if (!read_item(reader, key, item, list.items + i * size))
			fail_value(reader, key, item, describe_item);
		json_reader_leave(reader, mark);
	}
	memcpy(member, &list, sizeof(list));
}

void json_key_read(struct json_reader *reader, const struct json_key *key, json_t *json,
		   void *object)
{
	void *member = (char *)object + key->offset;
	bool is_list = key->flags & KEY_LIST;
	size_t mark = json_reader_enter(reader, key->name);

	if (is_list || key->kind == KEY_TEXT)
		json_key_free(key, object);
	if (is_list && !fits_list(key, json))
		fail_value(reader, key, json, json_key_describe);
	else if (key->kind != KEY_CALLERS && is_list)
		read_list(reader, key, json, member);
	else if (key->kind != KEY_CALLERS && !read_item(reader, key, json, member))
		fail_value(reader, key, json, describe_item);
	json_reader_leave(reader, mark);
}

const struct json_key *json_keys_find(const struct json_key *keys, const char *name)
{
	for (const struct json_key *key = keys; key->name; key++) {
		if (strcmp(key->name, name) == 0)
			return key;
	}
	return NULL;
}

/* The section that has a key which was written one level too high. */
static const char *section_with(const struct json_key *keys, const char *name)
{
	for (const struct json_key *key = keys; key->name; key++) {
		if (key->keys && json_keys_find(key->keys, name))
			return key->name;
	}
	return NULL;
}

static void fail_unknown_key(struct json_reader *reader, const struct json_key *keys,
			     const char *name)
{
	struct suggestion suggestion = { .typed = name };
	const char *section = section_with(keys, name);
	struct buf names = { 0 };

	for (const struct json_key *key = keys; key->name; key++) {
		suggestion_offer(&suggestion, key->name);
		buf_printf(&names, "%s%s", key == keys ? "" : ", ", key->name);
	}
	if (section)
		json_reader_fail(reader, name, "unknown key here; expected it inside \"%s\"",
				 section);
	else if (suggestion.best)
		json_reader_fail(reader, name, "unknown key; did you mean \"%s\"?",
				 suggestion.best);
	else
		json_reader_fail(reader, name, "unknown key; expected one of %s", buf_text(&names));
	buf_free(&names);
}

static void fail_missing_key(struct json_reader *reader, const struct json_key *key)
{
	struct buf expected = { 0 };

	json_key_describe(key, &expected);
	json_reader_fail(reader, key->name, "missing; expected %s", buf_text(&expected));
	buf_free(&expected);
}

void json_keys_read(struct json_reader *reader, const struct json_key *keys, json_t *json,
		    void *object)
{
	const char *name;
	json_t *value;

	if (!json_is_object(json)) {
		fail_value(reader, &(struct json_key){ .keys = keys }, json, describe_item);
		return;
	}
	json_object_foreach (json, name, value) {
		const struct json_key *key = json_keys_find(keys, name);

		if (key)
			json_key_read(reader, key, value, object);
		else
			fail_unknown_key(reader, keys, name);
	}
	for (const struct json_key *key = keys; key->name; key++) {
		if ((key->flags & KEY_REQUIRED) && !json_object_get(json, key->name))
			fail_missing_key(reader, key);
	}
}

void json_keys_preset(struct json_reader *reader, const struct json_key *keys, void *object)
{
	for (const struct json_key *key = keys; key->name; key++) {
		if (key->kind == KEY_OBJECT && !(key->flags & KEY_LIST))
			json_keys_preset(reader, key->keys, (char *)object + key->offset);
		if (!key->preset)
			continue;

		json_t *preset = json_loads(key->preset, JSON_DECODE_ANY, NULL);

		if (preset)
			json_key_read(reader, key, preset, object);
		else
			reader->out_of_memory = true;
		json_decref(preset);
	}
}
