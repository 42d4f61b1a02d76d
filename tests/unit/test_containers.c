/* buf, pairs, table and histogram. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/buf.h"
#include "lib/base/histogram.h"
#include "lib/base/pairs.h"
#include "lib/base/table.h"
#include "lib/base/text.h"

static void a_buffer_keeps_everything_across_each_growth(void **state UNUSED)
{
	char expected[1201];

	for (size_t i = 0; i < sizeof(expected); i++)
		expected[i] = (char)('a' + i % 26);
	for (size_t len = 0; len < sizeof(expected); len++) {
		struct buf added = { 0 };
		struct buf printed = { 0 };

		buf_add_text(&added, "<");
		buf_add(&added, expected, len);
		buf_printf(&printed, "%c", '<');
		buf_printf(&printed, "%.*s", (int)len, expected);
		assert_int_equal(printed.len, len + 1);
		assert_int_equal(strlen(buf_text(&added)), len + 1);
		assert_memory_equal(added.data + 1, expected, len);
		assert_string_equal(buf_text(&printed), buf_text(&added));
		buf_free(&added);
		buf_free(&printed);
	}
}

static void a_failed_buffer_stays_empty_until_it_is_freed(void **state UNUSED)
{
	struct buf buf = { 0 };

	assert_string_equal(buf_text(&buf), "");
	buf_add_text(&buf, "kept");
	buf_add(&buf, "", SIZE_MAX - 2);
	buf_add_text(&buf, "more");
	buf_printf(&buf, "%d", 1);
	assert_true(buf.failed);
	assert_int_equal(buf.len, 4);
	assert_string_equal(buf_text(&buf), "");
	buf_free(&buf);
	buf_add_text(&buf, "again");
	assert_string_equal(buf_text(&buf), "again");
	buf_free(&buf);
}

static void pairs_come_back_as_they_were_added(void **state UNUSED)
{
	struct buf buf = { 0 };

	pairs_add(&buf, "first", "second");
	pairs_add(&buf, "absent", NULL);
	pairs_add(&buf, "empty", "");
	pairs_add(&buf, "second", "a=b\r\n\"c\"");
	pairs_add(&buf, "first", "repeated");
	pairs_add_int(&buf, "least", INT64_MIN);
	pairs_add_int(&buf, "most", INT64_MAX);

	struct pairs pairs = { buf.data, buf.len };

	assert_string_equal(pairs_get(pairs, "first"), "second");
	assert_string_equal(pairs_get(pairs, "second"), "a=b\r\n\"c\"");
	assert_string_equal(pairs_get(pairs, "empty"), "");
	assert_null(pairs_get(pairs, "absent"));
	assert_true(pairs_get_int(pairs, "least") == INT64_MIN);
	assert_true(pairs_get_int(pairs, "most") == INT64_MAX);
	assert_int_equal(pairs_get_int(pairs, "absent"), 0);
	assert_null(pairs_get((struct pairs){ 0 }, "first"));
	buf_free(&buf);
}

static void pairs_that_are_cut_short_give_only_the_whole_ones(void **state UNUSED)
{
	static const char whole[] = "a\0one\0b\0two";

	for (size_t len = 1; len <= sizeof(whole); len++) {
		char *exact = malloc(len);

		assert_non_null(exact);
		memcpy(exact, whole, len);
		assert_int_equal(pairs_get((struct pairs){ exact, len }, "a") != NULL, len >= 6);
		assert_int_equal(pairs_get((struct pairs){ exact, len }, "b") != NULL,
				 len == sizeof(whole));
		free(exact);
	}
}

static void a_section_ends_at_the_next_heading(void **state UNUSED)
{
	static const char text[] = "tag\0none\0leg\0a\0tag\0x\0leg\0b\0leg\0c\0tag\0z\0port\0seven";
	struct pairs pairs = { text, sizeof(text) };

	assert_string_equal(pairs_get(pairs_section(pairs, "leg", "a"), "tag"), "x");
	assert_null(pairs_get(pairs_section(pairs, "leg", "a"), "port"));
	assert_int_equal(pairs_section(pairs, "leg", "b").len, 0);
	assert_string_equal(pairs_get(pairs_section(pairs, "leg", "c"), "port"), "seven");
	assert_int_equal(pairs_section(pairs, "leg", "d").len, 0);
}

static void a_table_finds_its_entries_and_keeps_their_order(void **state UNUSED)
{
	static struct {
		struct table_entry entry;
		char key[8];
	} items[1000];
	struct table table = { 0 };
	size_t at = 0;

	assert_null(table_find(&table, "0"));
	for (size_t i = 0; i < ARRAY_LEN(items); i++) {
		text_format(items[i].key, sizeof(items[i].key), "%zu", i);
		assert_int_equal(table_add(&table, &items[i].entry, items[i].key), 0);
	}
	for (size_t i = 1; i < ARRAY_LEN(items); i += 2)
		table_remove(&table, &items[i].entry);
	assert_int_equal(table_count(&table), ARRAY_LEN(items) / 2);
	for (size_t i = 0; i < ARRAY_LEN(items); i++)
		assert_ptr_equal(table_find(&table, items[i].key), i % 2 ? NULL : &items[i].entry);
	for (struct table_entry *entry = table_first(&table), *next; entry; entry = next, at += 2) {
		assert_ptr_equal(entry, &items[at].entry);
		next = table_next(entry);
		table_remove(&table, entry);
	}
	assert_int_equal(at, ARRAY_LEN(items));
	assert_int_equal(table_count(&table), 0);
}

static void a_histogram_bucket_includes_its_bound(void **state UNUSED)
{
	for (size_t i = 0; i < HISTOGRAM_BOUNDS; i++) {
		struct histogram histogram = { 0 };

		histogram_observe(&histogram, histogram_bounds_us[i]);
		histogram_observe(&histogram, histogram_bounds_us[i] + 1);
		assert_int_equal(histogram.counts[i], 1);
		assert_int_equal(histogram.counts[i + 1], 1);
		assert_int_equal(histogram.sum_us, 2 * histogram_bounds_us[i] + 1);
	}
}

static void histograms_add_up_and_a_negative_time_counts_as_none(void **state UNUSED)
{
	struct histogram part = { 0 };
	struct histogram total = { 0 };

	histogram_observe(&part, -5);
	histogram_observe(&part, 60000000);
	histogram_merge(&total, &part);
	histogram_merge(&total, &part);
	assert_int_equal(total.counts[0], 2);
	assert_int_equal(total.counts[HISTOGRAM_BOUNDS], 2);
	assert_int_equal(total.sum_us, 120000000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_buffer_keeps_everything_across_each_growth),
		cmocka_unit_test(a_failed_buffer_stays_empty_until_it_is_freed),
		cmocka_unit_test(pairs_come_back_as_they_were_added),
		cmocka_unit_test(pairs_that_are_cut_short_give_only_the_whole_ones),
		cmocka_unit_test(a_section_ends_at_the_next_heading),
		cmocka_unit_test(a_table_finds_its_entries_and_keeps_their_order),
		cmocka_unit_test(a_histogram_bucket_includes_its_bound),
		cmocka_unit_test(histograms_add_up_and_a_negative_time_counts_as_none),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
