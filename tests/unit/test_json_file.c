/* JSON files as people save and type them. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/json/file.h"
#include "lib/json/suggest.h"
#include "tests/unit/sample_files.h"

#define NAME "Zoë Иван 山田 \U0001F692"
#define DOCUMENT "{\r\n\t\"name\": \"" NAME "\"\r\n}\r\n"

static void expect_name(const char *encoding, const char *text)
{
	struct buf bytes = { 0 };
	struct buf error = { 0 };
	json_t *root = NULL;

	sample_encode(&bytes, encoding, text);
	if (json_file_load(sample_bytes("a.json", bytes.data, bytes.len), &root, &error) != 0)
		fail_msg("%s: %s", encoding, buf_text(&error));
	assert_string_equal(json_string_value(json_object_get(root, "name")), NAME);
	json_decref(root);
	buf_free(&bytes);
}

static void every_unicode_form_reads_alike(UNUSED void **state)
{
	static const char *const encodings[] = { "UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE",
						 "UTF-32BE" };

	for (size_t i = 0; i < ARRAY_LEN(encodings); i++) {
		expect_name(encodings[i], DOCUMENT);
		expect_name(encodings[i], "\uFEFF" DOCUMENT);
		expect_name(encodings[i], "\uFEFF\uFEFF\n" DOCUMENT);
	}
}

static void expect_fault(const void *bytes, size_t len, const char *message)
{
	struct buf error = { 0 };
	json_t *root = NULL;

	assert_int_equal(json_file_load(sample_bytes("a.json", bytes, len), &root, &error), EINVAL);
	assert_contains(buf_text(&error), message);
	assert_null(strstr(buf_text(&error), "hunter2"));
	buf_free(&error);
}

static void syntax_faults_name_place_and_cause_but_no_value(UNUSED void **state)
{
	static const char *const cases[][2] = {
		{ "{\n\"a\": 1,\n}", "a.json: line 2, column 7: trailing comma" },
		{ "{\"a\": [1,\r\n]}", "line 1, column 9: trailing comma" },
		{ "{\r\"a\": 1\r// why\r}", "line 3, column 1: JSON has no comments" },
		{ "/* why */ {}", "line 1, column 1: JSON has no comments" },
		{ "{}\n# why", "line 2, column 1: JSON has no comments" },
		{ "{\"é\": 1, \"é\": 2}", "line 1, column 12: duplicate key '\"é\"'" },
		{ "{\"a\": 'hunter2'}", "line 1, column 7: single quote" },
		{ "{\u201Ca\u201D: 1}", "line 1, column 2: typographic quote" },
		{ "{\"a\":\u00A01}", "line 1, column 6: no-break space" },
		{ "{\"a\": \"//,]'\\\"#\"\n\"b\": 1}",
		  "line 2, column 3: expected a comma or '}'" },
		{ "{\"a\" \"hunter2\"}", "':' expected" },
		{ "{\"a\": hunter2}", "expected a text in double quotes" },
		{ "{\"a\": True}", "expected a text in double quotes" },
		{ "{\"a\": \"hunter2\\x\"}", "expected a backslash to be written \\\\" },
		{ "{\"a\": \"hunter2\n}", "line 1, column 14: line break or tab in a text" },
		{ "{\"a\": \"hunter2", "the file ends too early" },
		{ "{\"a\": \"\\u0000\"}", "expected no NUL character" },
		{ "{} {}", "end of file expected" },
		{ " \n", "the file is empty" },
		{ "", "the file is empty" },
		{ "{\n\"a\": \"Zo\xEB\"}", "line 2, column 9: this is not UTF-8 text" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		expect_fault(cases[i][0], strlen(cases[i][0]), cases[i][1]);
}

static void broken_encodings_are_refused(UNUSED void **state)
{
	expect_fault("\xFF\xFE{\0\n\0\0\xD8}\0", 10, "line 2, column 1: this is not UTF-16LE text");
	expect_fault("\xFF\xFE{\0}", 5, "this is not UTF-16LE text");
	expect_fault("{}\0{}", 5, "line 1, column 3: this is not UTF-8 text");
}

static void deep_nesting_is_refused(UNUSED void **state)
{
	char brackets[10000];

	memset(brackets, '[', sizeof(brackets));
	expect_fault(brackets, sizeof(brackets), "maximum parsing depth");
}

static void a_missing_file_is_named(UNUSED void **state)
{
	struct buf error = { 0 };
	json_t *root = NULL;

	assert_int_equal(json_file_load(sample_path("none.json"), &root, &error), ENOENT);
	assert_contains(buf_text(&error), "none.json: cannot read the file: No such file");
	buf_free(&error);
}

static const char *suggest(const char *typed)
{
	static const char *const names[] = { "port_min", "port_max", "ring_timeout_s", "domain",
					     "private_call" };
	struct suggestion suggestion = { .typed = typed };

	for (size_t i = 0; i < ARRAY_LEN(names); i++)
		suggestion_offer(&suggestion, names[i]);
	return suggestion.best ? suggestion.best : "";
}

static void the_nearest_name_is_suggested(UNUSED void **state)
{
	assert_string_equal(suggest("domian"), "domain");
	assert_string_equal(suggest("PortMax"), "port_max");
	assert_string_equal(suggest("ring_timeout_ms"), "ring_timeout_s");
	assert_string_equal(suggest("timeout"), "ring_timeout_s");
	assert_string_equal(suggest("allow-private-call"), "private_call");
	assert_string_equal(suggest("colour"), "");
	assert_string_equal(suggest(""), "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_unicode_form_reads_alike),
		cmocka_unit_test(syntax_faults_name_place_and_cause_but_no_value),
		cmocka_unit_test(broken_encodings_are_refused),
		cmocka_unit_test(deep_nesting_is_refused),
		cmocka_unit_test(a_missing_file_is_named),
		cmocka_unit_test(the_nearest_name_is_suggested),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
