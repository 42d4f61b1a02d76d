#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/addr.h"
#include "lib/base/util.h"

static struct addr parsed(const char *text)
{
	struct addr addr;

	assert_int_equal(addr_parse(&addr, text), 0);
	return addr;
}

static bool holds(bool (*property)(const struct addr *), const char *host)
{
	struct addr addr;

	assert_int_equal(addr_parse_host(&addr, host, 0), 0);
	return property(&addr);
}

static bool contains(const char *range_text, const char *host)
{
	struct addr_range range;
	struct addr addr;

	assert_int_equal(addr_range_parse(&range, range_text), 0);
	assert_int_equal(addr_parse_host(&addr, host, 5060), 0);
	return addr_range_contains(&range, &addr);
}

static void addresses_are_written_in_one_form(void **state UNUSED)
{
	static const char *const cases[][4] = {
		{ "192.0.2.1:5060", "192.0.2.1:5060", "192.0.2.1", "192.0.2.1" },
		{ "[2001:DB8:0::1]:0", "[2001:db8::1]:0", "[2001:db8::1]", "2001:db8::1" },
		{ "[::ffff:192.0.2.1]:65535", "192.0.2.1:65535", "192.0.2.1", "192.0.2.1" },
	};
	const char *longest = "[2001:1db8:1111:2222:3333:4444:5555:6666]:65535";
	struct addr addr = parsed(longest);
	char text[ADDR_TEXT_SIZE];

	assert_string_equal(addr_format(&addr, text), longest);
	assert_int_equal(addr_len(&addr), sizeof(struct sockaddr_in6));
	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		addr = parsed(cases[i][0]);
		assert_string_equal(addr_format(&addr, text), cases[i][1]);
		assert_string_equal(addr_format_uri_host(&addr, text), cases[i][2]);
		assert_string_equal(addr_format_host(&addr, text), cases[i][3]);
	}
	assert_int_equal(addr_len(&addr), sizeof(struct sockaddr_in));
}

static void what_is_not_a_numeric_address_changes_nothing(void **state UNUSED)
{
	static const char *const cases[] = {
		"",
		":5060",
		"192.0.2.1",
		"192.0.2.1:",
		"192.0.2.1:65536",
		"192.0.2.1:-1",
		"192.0.2.1:50 ",
		"192.0.2:5060",
		"192.0.2.256:5060",
		"localhost:5060",
		"2001:db8::1:5060",
		"[2001:db8::1]",
		"[2001:db8::1:5060",
		"[192.0.2.1]:5060",
		"[]:5060",
		"[1111:2222:3333:4444:5555:6666:7777:8888:9999:aaaa:bbbb:cccc]:5060",
	};
	const struct addr before = parsed("198.51.100.1:1");
	const struct sockaddr local = { .sa_family = AF_UNIX };
	struct addr addr = before;

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		assert_int_equal(addr_parse(&addr, cases[i]), EINVAL);
	assert_int_equal(addr_from_sockaddr(&addr, &local), EINVAL);
	assert_true(addr_equal(&addr, &before));
}

static void no_address_is_empty_and_has_no_property(void **state UNUSED)
{
	const struct addr none = { 0 };
	char text[ADDR_TEXT_SIZE];

	assert_false(addr_is_set(&none) || addr_is_wildcard(&none) || addr_is_loopback(&none) ||
		     addr_is_multicast(&none));
	assert_string_equal(addr_format(&none, text), "");
	assert_string_equal(addr_format_uri_host(&none, text), "");
}

static void special_addresses_are_recognised_in_every_spelling(void **state UNUSED)
{
	assert_true(holds(addr_is_wildcard, "0.0.0.0") && holds(addr_is_wildcard, "[::]"));
	assert_true(holds(addr_is_wildcard, "::ffff:0.0.0.0"));
	assert_false(holds(addr_is_wildcard, "0.0.0.1") || holds(addr_is_wildcard, "::1"));
	assert_true(holds(addr_is_loopback, "127.9.9.9") && holds(addr_is_loopback, "::1"));
	assert_true(holds(addr_is_loopback, "::ffff:127.0.0.1"));
	assert_false(holds(addr_is_loopback, "128.0.0.1") || holds(addr_is_loopback, "7f00::1"));
	assert_true(holds(addr_is_multicast, "224.0.0.1") && holds(addr_is_multicast, "ff02::1"));
	assert_true(holds(addr_is_multicast, "255.255.255.255"));
	assert_false(holds(addr_is_multicast, "223.255.255.255") ||
		     holds(addr_is_multicast, "fe80::1"));
}

static void comparison_tells_host_from_port_and_family(void **state UNUSED)
{
	struct addr one = parsed("32.1.13.184:1");
	struct addr other = parsed("32.1.13.184:2");
	struct addr same_first_octets = parsed("[2001:db8::]:1");
	struct addr neighbour = parsed("[2001:db8::1]:1");

	assert_true(addr_same_host(&one, &other));
	assert_false(addr_equal(&one, &other));
	addr_set_port(&other, 1);
	assert_true(addr_equal(&one, &other));
	assert_false(addr_same_host(&one, &same_first_octets));
	assert_false(addr_same_host(&neighbour, &same_first_octets));
}

static void a_range_ends_at_its_prefix(void **state UNUSED)
{
	assert_true(contains("192.0.2.64/27", "192.0.2.64") &&
		    contains("192.0.2.64/27", "192.0.2.95"));
	assert_false(contains("192.0.2.64/27", "192.0.2.63") ||
		     contains("192.0.2.64/27", "192.0.2.96"));
	assert_true(contains("192.0.2.1", "::ffff:192.0.2.1"));
	assert_false(contains("192.0.2.1", "192.0.2.0"));
	assert_true(contains("2001:db8::/127", "2001:db8::1"));
	assert_false(contains("2001:db8::/128", "2001:db8::1"));
	assert_true(contains("0.0.0.0/0", "203.0.113.9"));
	assert_false(contains("0.0.0.0/0", "::1") || contains("::/0", "203.0.113.9"));
}

static void bad_ranges_are_refused(void **state UNUSED)
{
	static const char *const cases[] = {
		"",       "/8",           "192.0.2.0/",    "192.0.2.0/33",
		"::/129", "192.0.2.0/-1", "192.0.2.0/8/8", "192.0.2/24"
	};
	struct addr_range range;

	for (size_t i = 0; i < ARRAY_LEN(cases); i++)
		assert_int_equal(addr_range_parse(&range, cases[i]), EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(addresses_are_written_in_one_form),
		cmocka_unit_test(what_is_not_a_numeric_address_changes_nothing),
		cmocka_unit_test(no_address_is_empty_and_has_no_property),
		cmocka_unit_test(special_addresses_are_recognised_in_every_spelling),
		cmocka_unit_test(comparison_tells_host_from_port_and_family),
		cmocka_unit_test(a_range_ends_at_its_prefix),
		cmocka_unit_test(bad_ranges_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
