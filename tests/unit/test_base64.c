/* Which base64 and base64url is accepted. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/wire/base64.h"

typedef bool parse_fn(void *out, size_t size, size_t *out_len, const char *text, size_t len);

/* With room for `size` octets. */
static const char *decoded(parse_fn *parse, const char *text, size_t size)
{
	static char octets[16];
	size_t len = 0;

	memset(octets, 0, sizeof(octets));
	if (!parse(octets, size, &len, text, strlen(text))) {
		assert_int_equal(octets[size], 0);
		return "refused";
	}
	assert_int_equal(strlen(octets), len);
	return octets;
}

static void what_is_written_is_padded_and_reads_back(void **state UNUSED)
{
	static const char *const texts[] = { "", "cA==", "cHU=", "cHVz", "cHVzaA==" };

	for (size_t len = 0; len < ARRAY_LEN(texts); len++) {
		struct buf text = { 0 };

		base64_write(&text, "push", len);
		assert_string_equal(buf_text(&text), texts[len]);
		assert_memory_equal(decoded(base64_parse, texts[len], len), "push", len);
		buf_free(&text);
	}
}

static void each_form_has_its_own_rules(void **state UNUSED)
{
	/* The text, as base64, and as base64url. */
	static const char *const cases[][3] = {
		{ "cHU", "pu", "pu" },
		{ "cHV", "pu", "pu" }, /* the unused bits are not zero */
		{ "cHV=", "pu", "refused" },
		{ " c\tA\r\n= =\n", "p", "refused" },
		{ "cH U", "pu", "refused" },
		{ "+/+/", "\xfb\xff\xbf", "refused" },
		{ "-_-_", "refused", "\xfb\xff\xbf" },
		{ "cH\vU", "refused", "refused" },
		{ "cHU\f", "refused", "refused" },
		{ "cH\xc3\xa9", "refused", "refused" },
		{ "cHVza", "refused", "refused" },
		{ "cA=", "refused", "refused" },
		{ "cHU==", "refused", "refused" },
		{ "cHVz===", "refused", "refused" },
		{ "cA==cA==", "refused", "refused" },
		{ "=", "refused", "refused" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		assert_string_equal(decoded(base64_parse, cases[i][0], 8), cases[i][1]);
		assert_string_equal(decoded(base64url_parse, cases[i][0], 8), cases[i][2]);
	}
	assert_false(base64_parse((char[8]){ 0 }, 8, &(size_t){ 0 }, "cHU\0", 4));
}

static void the_octets_must_fit(void **state UNUSED)
{
	assert_string_equal(decoded(base64_parse, "cHVzaA==\r\n", 4), "push");
	assert_string_equal(decoded(base64_parse, "cHVzaA==", 3), "refused");
	assert_string_equal(decoded(base64url_parse, "cHVzaA", 4), "push");
	assert_string_equal(decoded(base64url_parse, "cHVzaA", 3), "refused");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_is_written_is_padded_and_reads_back),
		cmocka_unit_test(each_form_has_its_own_rules),
		cmocka_unit_test(the_octets_must_fit),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
