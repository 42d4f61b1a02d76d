/*
 * The JSON Schemas and the key tables in the docs follow from the tables in the source. This test
 * fails when they differ, and with UPDATE_REFERENCE set (`make reference`) it rewrites them.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/group/keys.h"
#include "lib/json/file.h"
#include "lib/profile/keys.h"
#include "server/config/keys.h"

#define DOCS "docs/configuration.md"
#define MAN_PAGE "docs/man/mcpttd.json.5"

static json_t *object_schema(const struct json_key *keys);

static json_t *number(double value)
{
	return value == (double)(json_int_t)value ? json_integer((json_int_t)value)
						  : json_real(value);
}

static json_t *item_schema(const struct json_key *key)
{
	if (key->keys && key->type)
		return json_pack("{s:[{s:s}, o]}", "anyOf", "type", "string",
				 object_schema(key->keys));
	if (key->keys)
		return object_schema(key->keys);
	if (key->choices) {
		json_t *choices = json_array();

		for (size_t i = 0; key->choices[i]; i++)
			json_array_append_new(choices, json_string(key->choices[i]));
		return json_pack("{s:o}", "enum", choices);
	}
	if (key->type)
		return json_pack("{s:s, s:i}", "type", "string", "minLength", 1);
	if (key->kind == KEY_BOOL || key->kind == KEY_BIT)
		return json_pack("{s:s}", "type", "boolean");
	return json_pack("{s:s, s:o, s:o}", "type", key->kind == KEY_SECONDS ? "number" : "integer",
			 "minimum", number(key->min), "maximum", number(key->max));
}

static json_t *key_schema(const struct json_key *key)
{
	json_t *schema = json_pack("{s:s}", "description", key->description);
	json_t *value = item_schema(key);

	if (key->flags & KEY_LIST)
		value = json_pack("{s:s, s:o}", "type", "array", "items", value);
	if (key->flags & KEY_NOT_EMPTY)
		json_object_set_new(value, "minItems", json_integer(1));
	if (key->flags & KEY_OR_ONE)
		value = json_pack("{s:[o, o]}", "anyOf", item_schema(key), value);
	json_object_update_new(schema, value);
	if (key->preset)
		json_object_set_new(schema, "default",
				    json_loads(key->preset, JSON_DECODE_ANY, NULL));
	return schema;
}

static json_t *object_schema(const struct json_key *keys)
{
	json_t *required = json_array();
	json_t *properties = json_object();

	for (const struct json_key *key = keys; key->name; key++) {
		json_object_set_new(properties, key->name, key_schema(key));
		if (key->flags & KEY_REQUIRED)
			json_array_append_new(required, json_string(key->name));
	}

	json_t *schema = json_pack(
		"{s:s, s:b, s:O*, s:o}", "type", "object", "additionalProperties", false,
		"required", json_array_size(required) ? required : NULL, "properties", properties);

	json_decref(required);
	return schema;
}

static void expect_file(const char *path, const struct buf *expected)
{
	struct buf actual = { 0 };

	if (getenv("UPDATE_REFERENCE")) {
		FILE *file = fopen(path, "w");

		assert_non_null(file);
		fputs(buf_text(expected), file);
		assert_int_equal(fclose(file), 0);
	}
	assert_int_equal(file_read(path, &actual, &actual), 0);
	if (strcmp(buf_text(&actual), buf_text(expected)) != 0)
		fail_msg("%s is out of step with the source: run `make reference`", path);
	buf_free(&actual);
}

static void expect_schema(const char *path, const char *title, const struct json_key *keys)
{
	json_t *schema = json_pack("{s:s, s:s}", "$schema",
				   "http://json-schema.org/draft-07/schema#", "title", title);
	struct buf text = { 0 };

	json_object_update_new(schema, object_schema(keys));

	char *dump = json_dumps(schema, JSON_INDENT(2) | JSON_REAL_PRECISION(15));

	buf_printf(&text, "%s\n", dump);
	expect_file(path, &text);
	buf_free(&text);
	free(dump);
	json_decref(schema);
}

static void schemas_are_in_step(UNUSED void **state)
{
	expect_schema("etc/mcpttd.schema.json", "mcpttd configuration", config_keys);
	expect_schema("etc/users.schema.json", "mcpttd users file", users_file_keys);
	expect_schema("etc/groups.schema.json", "mcpttd groups file", groups_file_keys);
}

/* One key, in Markdown. */
struct entry {
	char name[128];
	char standard[128];
	struct buf value;
	struct buf meaning;
};

struct format {
	const char
		*marker; /* the generated part lies between "MARKER begin NAME" and "MARKER end" */
	const char *table_head;
	void (*add_section)(struct buf *out, const char *name, const char *description);
	void (*add_entry)(struct buf *out, const struct entry *entry);
};

static void add_markdown_section(struct buf *out, const char *name, const char *description)
{
	buf_printf(out, "\n### %s\n\n%s\n", name, description);
}

static void add_markdown_entry(struct buf *out, const struct entry *entry)
{
	buf_printf(out, "| `%s` | %s | %s | %s |\n", entry->name, buf_text(&entry->value),
		   entry->standard, buf_text(&entry->meaning));
}

static void add_roff_line(struct buf *out, const char *markdown)
{
	bool in_code = false;

	for (const char *at = markdown; *at; at++) {
		if (*at == '`')
			buf_add_text(out, (in_code = !in_code) ? "\\fB" : "\\fR");
		else if (*at == '-')
			buf_add_text(out, "\\-");
		else
			buf_add(out, at, 1);
	}
	buf_add_text(out, "\n");
}

static void add_roff_section(struct buf *out, const char *name, const char *description)
{
	buf_printf(out, ".SS %s\n", name);
	add_roff_line(out, description);
}

static void add_roff_entry(struct buf *out, const struct entry *entry)
{
	struct buf text = { 0 };

	buf_printf(out, ".TP\n.B %s\n", entry->name);
	buf_printf(&text, "%s\nValue: %s.\nDefault: %s.", buf_text(&entry->meaning),
		   buf_text(&entry->value), entry->standard);
	add_roff_line(out, buf_text(&text));
	buf_free(&text);
}

static const struct format markdown = {
	"[//]: # (generated:", "\n| Key | Value | Default | Meaning |\n|---|---|---|---|\n",
	add_markdown_section, add_markdown_entry
};
static const struct format roff = { ".\\\" (generated:", "", add_roff_section, add_roff_entry };

static void add_key(struct buf *out, const struct format *format, const struct json_key *key)
{
	struct entry entry = { 0 };

	text_copy(entry.name, sizeof(entry.name), key->name);
	if (key->preset)
		text_format(entry.standard, sizeof(entry.standard), "`%s`", key->preset);
	else if (key->flags & KEY_REQUIRED)
		text_copy(entry.standard, sizeof(entry.standard), "none; required");
	else
		text_copy(entry.standard, sizeof(entry.standard),
			  key->derived ? key->derived : "none");
	json_key_describe(key, &entry.value);
	buf_printf(&entry.meaning, "%s%s", key->description,
		   key->flags & KEY_RESTART ? " Needs a restart." : "");
	format->add_entry(out, &entry);
	buf_free(&entry.value);
	buf_free(&entry.meaning);
}

static void add_keys(struct buf *out, const struct format *format, const char *prefix,
		     const struct json_key *keys)
{
	buf_add_text(out, format->table_head);
	for (const struct json_key *key = keys; key->name; key++) {
		if (!key->keys)
			add_key(out, format, key);
	}
	for (const struct json_key *key = keys; key->name; key++) {
		char name[128];

		if (!key->keys)
			continue;
		text_format(name, sizeof(name), "%s%s%s%s", prefix, *prefix ? "." : "", key->name,
			    key->flags & KEY_LIST ? "[]" : "");
		format->add_section(out, name, key->description);
		add_keys(out, format, name, key->keys);
	}
}

/* Copies the page up to the next generated part, writes that afresh, and returns the rest. */
static const char *add_part(struct buf *out, const char *page, const struct format *format,
			    const char *name, const struct json_key *keys)
{
	char begin[64];
	char end[64];

	text_format(begin, sizeof(begin), "%s %s)\n", format->marker, name);
	text_format(end, sizeof(end), "%s end)\n", format->marker);

	const char *start = strstr(page, begin);

	assert_non_null(start);
	assert_non_null(strstr(start, end));
	buf_add(out, page, (size_t)(start - page) + strlen(begin));
	add_keys(out, format, "", keys);
	if (format == &markdown)
		buf_add_text(out, "\n");
	return strstr(start, end);
}

static void expect_page(const char *path, const struct format *format)
{
	struct buf page = { 0 };
	struct buf expected = { 0 };

	assert_int_equal(file_read(path, &page, &page), 0);

	const char *rest = add_part(&expected, buf_text(&page), format, "keys", config_keys);

	rest = add_part(&expected, rest, format, "user keys", profile_keys);
	rest = add_part(&expected, rest, format, "group keys", group_keys);
	buf_add_text(&expected, rest);
	expect_file(path, &expected);
	buf_free(&expected);
	buf_free(&page);
}

static void pages_list_every_key(UNUSED void **state)
{
	expect_page(DOCS, &markdown);
	expect_page(MAN_PAGE, &roff);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(schemas_are_in_step),
		cmocka_unit_test(pages_list_every_key),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
