#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/base/uri.h"

static void equal_identities_get_one_form_that_survives_a_header(void **state UNUSED)
{
	static const char *const cases[][2] = {
		{ "SIP:Ana@Example.ORG", "sip:Ana@example.org" },
		{ "sips:ana:secret@example.org:5061;user=phone?subject=x",
		  "sips:ana@example.org:5061" },
		{ "sip:%61n%2da@example.org", "sip:an-a@example.org" },
		{ "sip:a%3bb%40c%0d%0a%00%25@example.org",
		  "sip:a%3Bb%40c%0D%0A%00%25@example.org" },
		{ "sip:%C3%A5sa@example.org", "sip:åsa@example.org" },
		{ "sip:消防@example.org", "sip:消防@example.org" },
		{ "sip:ana@[2001:DB8::1]:5060;lr", "sip:ana@[2001:db8::1]:5060" },
		{ "sip:example.org;transport=tcp", "sip:example.org" },
		{ "TEL:+1-(555)-010.1002;ext=1", "tel:+15550101002" },
	};
	char normal[URI_SIZE];
	char escaped[3 * URI_SIZE];

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		assert_int_equal(uri_normalize(normal, cases[i][0]), 0);
		assert_string_equal(normal, cases[i][1]);
		assert_int_equal(uri_normalize(normal, uri_escape(escaped, normal)), 0);
		assert_string_equal(normal, cases[i][1]);
	}
	assert_string_equal(uri_escape(escaped, "sip:åsa@example.org"), "sip:%C3%A5sa@example.org");
}

static void other_text_is_refused_and_changes_nothing(void **state UNUSED)
{
	static const char *const cases[] = {
		"",
		"ana@example.org",
		"mailto:ana@example.org",
		"<sip:ana@example.org>",
		"sip:",
		"sip:@example.org",
		"sip:ana@",
		"sip:ana@a@b",
		"sip:ana@exämple.org",
		"sip:a%4@example.org",
		"sip:a%zz@example.org",
		"sip:%C3@example.org",
		"sip:ana@example.org:",
		"sip:ana@example.org:65536",
		"sip:ana@[::1",
		"sip:ana@[]",
		"sip:ana@[::1]x",
		"tel:",
		"tel:+-",
		"tel:+1 555",
	};
	char out[URI_SIZE] = "untouched";

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		assert_int_equal(uri_normalize(out, cases[i]), EINVAL);
	assert_string_equal(out, "untouched");
}

static void no_octet_anywhere_lets_an_identity_leave_its_quotes(void **state UNUSED)
{
	static const char *const shapes[][2] = { { "sip:a", "b@example.org" },
						 { "sip:a@exam", "ple.org" },
						 { "sip:a@[::", "1]" },
						 { "sip:a@example.org:5", "0" },
						 { "tel:+1", "5" } };
	char text[64];
	char out[URI_SIZE];

	for (size_t i = 0; i < ARRAY_LEN(shapes); i++) {
		for (unsigned octet = 1; octet < 2 * 256; octet++) {
			text_format(text, sizeof(text), octet < 256 ? "%s%c%s" : "%s%%%02x%s",
				    shapes[i][0], octet % 256, shapes[i][1]);
			if (uri_normalize(out, text) != 0)
				continue;
			for (const char *at = out; *at; at++)
				assert_true(*at > ' ' && *at < 0x7f && !strchr("\"<>\\", *at));
		}
	}
}

static void the_limit_applies_to_the_normal_form(void **state UNUSED)
{
	char text[2 * URI_SIZE];
	char out[URI_SIZE];

	text_format(text, sizeof(text), "sip:%0*d@x;a-long-parameter", URI_SIZE - 7, 0);
	assert_int_equal(uri_normalize(out, text), 0);
	assert_int_equal(strlen(out), URI_SIZE - 1);
	text_format(text, sizeof(text), "sip:%0*d@x", URI_SIZE - 6, 0);
	assert_int_equal(uri_normalize(out, text), ENAMETOOLONG);
}

static void user_and_host_are_taken_apart(void **state UNUSED)
{
	static const char *const cases[][3] = {
		{ "sip:ana@example.org:5060", "ana", "example.org" },
		{ "sips:ana@[2001:db8::1]:5061", "ana", "[2001:db8::1]" },
		{ "sip:example.org", "", "example.org" },
		{ "tel:+15550101002", "+15550101002", "" },
		{ "", "", "" },
	};
	char out[URI_SIZE];

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		assert_string_equal(uri_user(out, cases[i][0]), cases[i][1]);
		assert_string_equal(uri_host(out, cases[i][0]), cases[i][2]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(equal_identities_get_one_form_that_survives_a_header),
		cmocka_unit_test(other_text_is_refused_and_changes_nothing),
		cmocka_unit_test(no_octet_anywhere_lets_an_identity_leave_its_quotes),
		cmocka_unit_test(the_limit_applies_to_the_normal_form),
		cmocka_unit_test(user_and_host_are_taken_apart),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
