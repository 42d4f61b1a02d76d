#include "lib/json/keys.h"

#include <stdlib.h>
#include <string.h>

#include "lib/json/list.h"

static size_t item_size(const struct json_key *key)
{
	return key->type ? key->type->size : key->size;
}

static json_t *write_text(const struct text_type *type, const void *value)
{
	struct buf text = { 0 };
	json_t *json = NULL;

	if (!type->format) {
		const char *string = *(char *const *)value;

		return string ? json_string(string) : json_null();
	}
	type->format(value, &text);
	if (!text.failed)
		json = text.len > 0 ? json_string(text.data) : json_null();
	buf_free(&text);
	return json;
}

static json_t *write_seconds(int64_t ms)
{
	return ms % 1000 == 0 ? json_integer(ms / 1000) : json_real((double)ms / 1000);
}

static json_t *write_item(const struct json_key *key, const void *value)
{
	switch (key->kind) {
	case KEY_BOOL:
		return json_boolean(*(const bool *)value);
	case KEY_BIT:
		return json_boolean(*(const uint32_t *)value >> key->bit & 1);
	case KEY_UINT:
		return json_integer(*(const unsigned *)value);
	case KEY_MILLISECONDS:
		return json_integer(*(const int64_t *)value);
	case KEY_SECONDS:
	case KEY_WHOLE_SECONDS:
		return write_seconds(*(const int64_t *)value);
	case KEY_CHOICE:
		return json_string(key->choices[*(const unsigned *)value]);
	case KEY_TEXT:
		return write_text(key->type, value);
	default:
		return json_keys_write(key->keys, value);
	}
}

json_t *json_key_write(const struct json_key *key, const void *object)
{
	const char *member = (const char *)object + key->offset;
	struct any_list list;

	if (key->kind == KEY_CALLERS)
		return json_null();
	if (!(key->flags & KEY_LIST))
		return write_item(key, member);
	memcpy(&list, member, sizeof(list));
	if (list.count == 0 && (key->flags & KEY_NOT_EMPTY))
		return json_null();

	json_t *array = json_array();

	for (size_t i = 0; i < list.count; i++) {
		if (json_array_append_new(array,
					  write_item(key, list.items + i * item_size(key)))) {
			json_decref(array);
			return NULL;
		}
	}
	return array;
}

json_t *json_keys_write(const struct json_key *keys, const void *object)
{
	json_t *json = json_object();

	for (const struct json_key *key = keys; key->name; key++) {
		if (key->kind == KEY_CALLERS)
			continue;

		json_t *value = key->flags & KEY_SECRET ? json_null() : json_key_write(key, object);

		if (json_is_null(value) && (key->flags & KEY_REQUIRED)) {
			json_decref(json);
			return value;
		}
		if (json_is_null(value) || (json_is_object(value) && !json_object_size(value))) {
			json_decref(value);
		} else if (json_object_set_new(json, key->name, value) != 0) {
			json_decref(json);
			return NULL;
		}
	}
	return json;
}

static void free_item(const struct json_key *key, void *value)
{
	if (key->kind == KEY_OBJECT)
		json_keys_free(key->keys, value);
	if (key->kind != KEY_TEXT)
		return;
	if (key->type->free) {
		key->type->free(value);
	} else if (!key->type->format) {
		char *string = *(char **)value;

		if (string && (key->flags & KEY_SECRET))
			explicit_bzero(string, strlen(string));
		free(string);
	}
	memset(value, 0, key->type->size);
}

void json_key_free(const struct json_key *key, void *object)
{
	char *member = (char *)object + key->offset;
	struct any_list list;

	if (key->kind == KEY_CALLERS || !(key->flags & KEY_LIST)) {
		free_item(key, member);
		return;
	}
	memcpy(&list, member, sizeof(list));
	for (size_t i = 0; i < list.count; i++)
		free_item(key, list.items + i * item_size(key));
	free(list.items);
	memset(member, 0, sizeof(list));
}

void json_keys_free(const struct json_key *keys, void *object)
{
	for (const struct json_key *key = keys; key->name; key++)
		json_key_free(key, object);
}
