#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"

static bool is_number(const char *text, uint64_t max, uint64_t expected)
{
	uint64_t value = 77;
	bool accepted = text_to_uint(text, strlen(text), max, &value);

	assert_true(value == (accepted ? expected : 77));
	return accepted;
}

static void copies_are_terminated_and_say_when_they_are_cut(void **state UNUSED)
{
	char out[4];

	assert_true(text_copy(out, sizeof(out), "abc"));
	assert_true(text_copy(out, sizeof(out), out + 1));
	assert_string_equal(out, "bc");
	assert_false(text_copy(out, sizeof(out), "wxyz"));
	assert_string_equal(out, "wxy");
	assert_true(text_copy(out, sizeof(out), NULL));
	assert_string_equal(out, "");
	assert_true(text_format(out, sizeof(out), "%d", 999));
	assert_false(text_format(out, sizeof(out), "%d", 1000));
	assert_string_equal(out, "100");
}

static void a_text_can_be_replaced_by_a_part_of_itself(void **state UNUSED)
{
	char *slot = NULL;

	assert_int_equal(text_replace(&slot, "first"), 0);
	assert_int_equal(text_replace(&slot, slot + 3), 0);
	assert_string_equal(slot, "st");
	assert_int_equal(text_replace(&slot, NULL), 0);
	assert_null(slot);
}

static void numbers_stop_at_their_maximum_and_never_wrap(void **state UNUSED)
{
	static const char *const others[] = { "",    "-1",  "+1", " 1", "1 ",
					      "0x1", "1.0", "/",  ":",  "\xb1" };

	assert_true(is_number("0", 0, 0) && is_number("007", 7, 7) &&
		    is_number("65535", 65535, 65535));
	assert_false(is_number("1", 0, 0) || is_number("8", 7, 0) || is_number("65536", 65535, 0));
	assert_true(is_number("18446744073709551615", UINT64_MAX, UINT64_MAX));
	assert_false(is_number("18446744073709551616", UINT64_MAX, 0));
	for (size_t i = 0; i < ARRAY_LEN(others); i++)
		assert_false(is_number(others[i], UINT64_MAX, 0));
}

static void hexadecimal_must_have_the_exact_length(void **state UNUSED)
{
	static const char *const others[] = { "",         "0",      "00a",   "00aFf",
					      "00aFf900", "00aFfg", "00aF f" };
	uint8_t bytes[3];
	char text[7];

	assert_true(text_from_hex(bytes, 3, "00aFf9"));
	assert_memory_equal(bytes, "\x00\xaf\xf9", 3);
	text_to_hex(text, bytes, 3);
	assert_string_equal(text, "00aff9");
	for (size_t i = 0; i < ARRAY_LEN(others); i++)
		assert_false(text_from_hex(bytes, 3, others[i]));
}

/* The edges of the table in RFC 3629 section 4. */
static void only_well_formed_utf8_has_a_length(void **state UNUSED)
{
	static const char *const good[] = {
		"\x7f",         "\xc2\x80",     "\xdf\xbf",         "\xe0\xa0\x80",
		"\xed\x9f\xbf", "\xee\x80\x80", "\xf0\x90\x80\x80", "\xf4\x8f\xbf\xbf"
	};
	static const char *const bad[] = { "\x80",
					   "\xc1\xbf",
					   "\xc2\x7f",
					   "\xe0\x9f\xbf",
					   "\xed\xa0\x80",
					   "\xed\xbf\xbf",
					   "\xf0\x8f\xbf\xbf",
					   "\xf4\x90\x80\x80",
					   "\xf5\x80\x80\x80" };

	for (size_t i = 0; i < ARRAY_LEN(good); i++) {
		assert_int_equal(text_utf8_char_len(good[i], strlen(good[i]) + 1), strlen(good[i]));
		assert_int_equal(text_utf8_char_len(good[i], strlen(good[i]) - 1), 0);
	}
	for (size_t i = 0; i < ARRAY_LEN(bad); i++)
		assert_int_equal(text_utf8_char_len(bad[i], strlen(bad[i])), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(copies_are_terminated_and_say_when_they_are_cut),
		cmocka_unit_test(a_text_can_be_replaced_by_a_part_of_itself),
		cmocka_unit_test(numbers_stop_at_their_maximum_and_never_wrap),
		cmocka_unit_test(hexadecimal_must_have_the_exact_length),
		cmocka_unit_test(only_well_formed_utf8_has_a_length),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
