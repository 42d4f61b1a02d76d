/* A file that is read an item at a time gives the values and errors of one that is read whole. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "lib/json/file.h"
#include "lib/json/stream.h"
#include "lib/profile/users_file.h"
#include "tests/unit/sample_files.h"

#define ITEMS 700 /* for several blocks */

static int collect(void *lists, const char *key, size_t index, json_t *value)
{
	if (index == 0)
		json_object_set_new(lists, key, json_array());
	if (index != JSON_STREAM_WHOLE) {
		assert_int_equal(index, json_array_size(json_object_get(lists, key)));
		json_array_append(json_object_get(lists, key), value);
	}
	return 0;
}

static int stream_file(const char *path, json_t **rootp, struct buf *error)
{
	struct json_stream *stream = NULL;
	json_t *lists = json_object();
	int err = json_stream_open(&stream, path, error);

	if (!err)
		err = json_stream_read(stream, collect, lists, rootp, error);
	json_object_update(*rootp, lists);
	json_decref(lists);
	json_stream_close(stream);
	return err;
}

static int expect_the_same(const void *bytes, size_t len)
{
	const char *path = sample_bytes("a.json", bytes, len);
	struct buf expected_error = { 0 };
	struct buf error = { 0 };
	json_t *expected = NULL;
	json_t *root = NULL;
	int err = json_file_load(path, &expected, &expected_error);

	assert_int_equal(stream_file(path, &root, &error), err);
	assert_string_equal(buf_text(&error), buf_text(&expected_error));
	assert_true(json_is_object(expected) ? json_equal(root, expected) : !root == !expected);
	json_decref(expected);
	json_decref(root);
	buf_free(&expected_error);
	buf_free(&error);
	return err;
}

static void write_long_file(struct buf *text, int indent)
{
	buf_printf(text, "%*s{\"first\": {\"a\": [1]},\r\n\"list\": [", indent, "");
	for (int i = 0; i < ITEMS; i++)
		buf_printf(text, "%s{\"é\": \"🚒山🚒\\\"]\", \"n\": -%d.5},\r\n1234567",
			   i ? ", " : "", i);
	buf_add_text(text, "], \"none\": [], \"last\": [true]}\n");
}

static void every_encoding_is_read_wherever_a_block_ends(UNUSED void **state)
{
	static const char *const encodings[] = { "UTF-8", "UTF-16", "UTF-16BE", "UTF-32" };

	for (size_t i = 0; i < ARRAY_LEN(encodings); i++) {
		for (int indent = 0; indent < 56; indent++) {
			struct buf text = { 0 };
			struct buf bytes = { 0 };

			write_long_file(&text, indent);
			sample_encode(&bytes, encodings[i], text.data);
			assert_int_equal(expect_the_same(bytes.data, bytes.len), 0);
			buf_free(&text);
			buf_free(&bytes);
		}
	}
}

static void expect_the_same_with_each_typo(const char *text, size_t from, size_t to)
{
	static const char *const typos[] = { "", ",", "]", "}", "\"", "'", "\n//", "x", "\xEB" };

	for (size_t at = from; at < to; at++) {
		expect_the_same(text, at);
		for (size_t i = 0; i < ARRAY_LEN(typos); i++) {
			struct buf changed = { 0 };

			buf_printf(&changed, "%.*s%s%s", (int)at, text, typos[i], text + at + 1);
			expect_the_same(changed.data, changed.len);
			buf_free(&changed);
		}
	}
}

static void each_typo_gets_the_same_message(UNUSED void **state)
{
	static const char *const texts[] = {
		"\xEF\xBB\xBF{\"a\": [1,\r\n {\"b\": \"é\"} ,[2]],\r\"ax\": {},\n\"e\": [ ]} ",
		"{\"l\": [1, 2, 3], \"l\": 1}",
		"[{}, 1, 2]",
		"{\"\\u0000\": 1}",
		"{ } ",
	};
	struct buf text = { 0 };

	for (size_t i = 0; i < ARRAY_LEN(texts); i++)
		expect_the_same_with_each_typo(texts[i], 0, strlen(texts[i]));
	write_long_file(&text, 0);
	expect_the_same_with_each_typo(text.data, 16384 - 12, 16384 + 12);
	expect_the_same_with_each_typo(text.data, text.len - 36, text.len - 28);
	buf_free(&text);
}

static void a_value_may_be_longer_than_many_blocks(UNUSED void **state)
{
	struct buf text = { 0 };

	buf_printf(&text, "{\"a\": [1, \"%200000s\",%100000s2]}%100000s", "", "", "");
	assert_int_equal(expect_the_same(text.data, text.len), 0);
	buf_add_text(&text, "x");
	assert_int_equal(expect_the_same(text.data, text.len), EINVAL);
	buf_free(&text);
}

static void a_file_over_the_limit_is_refused_unread(UNUSED void **state)
{
	const char *path = sample_json("a.json", "{}");
	struct buf error = { 0 };
	json_t *root = NULL;

	assert_int_equal(truncate(path, ((off_t)JSON_STREAM_LIMIT_GIB << 30) + 1), 0);
	assert_int_equal(stream_file(path, &root, &error), EFBIG);
	assert_contains(buf_text(&error), "a.json: the file is too large; the limit is 4 GiB");
	assert_int_equal(json_file_load(path, &root, &error), EFBIG);
	assert_contains(buf_text(&error), "the limit is 1 GiB");
	buf_free(&error);
}

static long allocations_left;

static void *allocate_until_none_is_left(size_t size)
{
	if (allocations_left-- > 0)
		return malloc(size);
	errno = ENOMEM;
	return NULL;
}

static int count_user(void *count, UNUSED const struct profile *profile)
{
	++*(size_t *)count;
	return 0;
}

static void a_lack_of_memory_is_told_as_that(UNUSED void **state)
{
	const char *path = sample_json(
		"u.json", "{'users': [{'mcptt_id': 'sip:a@x'}, {'mcptt_id': 'sip:b@x'}]}");
	size_t users = 0;
	long allowed = 0;

	json_set_alloc_funcs(allocate_until_none_is_left, free);
	for (int err = ENOMEM; err; allowed++) {
		struct buf error = { 0 };

		allocations_left = allowed;
		users = 0;
		if ((err = users_file_scan(path, count_user, &users, &error)) != 0) {
			assert_int_equal(err, ENOMEM);
			assert_contains(buf_text(&error), "u.json: out of memory");
		}
		buf_free(&error);
	}
	json_set_alloc_funcs(malloc, free);
	assert_true(allowed > 20 && users == 2);
}

static int note_max_calls(void *text, const struct profile *profile)
{
	buf_printf(text, "%u%s ", profile->max_calls, profile->may_call.items[0]);
	return 0;
}

static void defaults_may_follow_the_users(UNUSED void **state)
{
	const char *path = sample_json(
		"u.json",
		"{'users': [{'mcptt_id': 'sip:a@x'}, {'mcptt_id': 'sip:b@x', 'max_calls': "
		"2}], 'defaults': {'max_calls': 7, 'may_call': ['sip:c@x']}}");
	struct buf text = { 0 };

	assert_int_equal(users_file_scan(path, note_max_calls, &text, &text), 0);
	assert_string_equal(buf_text(&text), "7sip:c@x 2sip:c@x ");
	buf_free(&text);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_encoding_is_read_wherever_a_block_ends),
		cmocka_unit_test(each_typo_gets_the_same_message),
		cmocka_unit_test(a_value_may_be_longer_than_many_blocks),
		cmocka_unit_test(a_file_over_the_limit_is_refused_unread),
		cmocka_unit_test(a_lack_of_memory_is_told_as_that),
		cmocka_unit_test(defaults_may_follow_the_users),
	};

	return cmocka_run_group_tests(tests, samples_create, samples_remove);
}
