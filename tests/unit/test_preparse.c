/* Pre-parsing a request in an overload, and the refusal that is written from it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/util.h"
#include "lib/sip/preparse.h"
#include "lib/sip/headers.h"

#define START "INVITE sip:mcptt@example.org SIP/2.0\r\n"
#define VIA(rest) "Via: SIP/2.0/UDP " rest "\r\n"
#define TOP VIA("192.0.2.1:5070;branch=z9hG4bKa")
#define PARTIES "From: <sip:ana@example.org>;tag=1\r\nTo: <sip:mcptt@example.org>\r\n"
#define NAMES "Call-ID: one\r\nCSeq: 7 INVITE\r\n"
#define REST PARTIES NAMES "\r\n"

static bool is_taken(struct span datagram)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	bool taken = preparse_read(&(struct preparsed){ 0 }, home, datagram);

	su_home_deinit(home);
	return taken;
}

static void only_a_plain_request_is_taken(UNUSED void **state)
{
	static const char *const declined[] = {
		START TOP "Content-Encoding: gzip\r\n" REST,
		"invite sip:a@b SIP/2.0\r\n" TOP REST,
		"INVITE sip:a@b SIP/3.0\r\n" TOP REST,
		"ACK sip:a@b SIP/2.0\r\n" TOP REST,
		"SIP/2.0 200 OK\r\n" TOP REST,
		START REST,
		START TOP NAMES "\r\n",
		START TOP PARTIES "CSeq: 7 INVITE\r\n\r\n",
		START TOP PARTIES "Call-ID:\r\nCSeq: 7 INVITE\r\n\r\n",
		START TOP "i: two\r\n" REST,
		START TOP " ;rport\r\n" REST,
		START TOP "Via: SIP/2.0/UDP a\rWarning: 1\r\n" REST,
		START TOP "Via: SIP/2.0/UDP a\nWarning: 1\r\n" REST,
		START "Via: SIP/2.0/TCP 192.0.2.1;branch=z9hG4bKa\r\n" REST,
		START VIA("192.0.2.1;branch=old") REST,
		START VIA("192.0.2.1") REST,
		START VIA("192.0.2.1:70000;branch=z9hG4bKa") REST,
		START VIA("192.0.2.1;branch=z9hG4bKa;maddr=192.0.2.9") REST,
		START VIA("192.0.2.1;branch=z9hG4bKa;received=192.0.2.9") REST,
		START VIA("192.0.2.1;branch=z9hG4bKa, SIP/2.0/UDP b") REST,
	};
	struct span plain = span_of(START TOP REST);

	assert_true(is_taken(plain));
	while (plain.len-- > 0)
		assert_false(is_taken(plain));
	for (size_t i = 0; i < ARRAY_LEN(declined); i++) {
		if (is_taken(span_of(declined[i])))
			fail_msg("taken: %s", declined[i]);
	}
}

static uint64_t user_of(const char *request)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct preparsed preparsed = { 0 };

	assert_true(preparse_read(&preparsed, home, span_of(request)));

	uint64_t hash = preparse_hash_user(&preparsed, 1);

	su_home_deinit(home);
	return hash;
}

#define ASSERTS(user) "P-Asserted-Identity: <sip:" user "@example.org>\r\n"
#define USER_OF(method, headers, from, to)                                                         \
	user_of(method " sip:a@b SIP/2.0\r\n" TOP headers "f: sip:" from "\r\nt: sip:" to          \
		       "\r\ni: one\r\nCSeq: 1 " method "\r\n\r\n")

static void the_user_is_the_one_asserted_or_registered_or_else_in_from(UNUSED void **state)
{
	assert_int_equal(USER_OF("INFO", "", "a@x;tag=1", "b@x"),
			 USER_OF("INFO", "", "a@x;tag=2", "c@x"));
	assert_int_not_equal(USER_OF("INFO", "", "a@x", "b@x"), USER_OF("INFO", "", "c@x", "b@x"));
	assert_int_equal(USER_OF("INFO", ASSERTS("a"), "a@x", "b@x"),
			 USER_OF("INFO", ASSERTS("a"), "c@x", "b@x"));
	assert_int_not_equal(USER_OF("INFO", ASSERTS("a"), "a@x", "b@x"),
			     USER_OF("INFO", ASSERTS("c"), "a@x", "b@x"));
	assert_int_not_equal(USER_OF("REGISTER", ASSERTS("core"), "core@x", "a@x"),
			     USER_OF("REGISTER", ASSERTS("core"), "core@x", "b@x"));
}

/* `expected` is the repeated headers, up to the tag that To gets. */
static void assert_refusal(const char *request, const char *target, const char *expected)
{
	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct preparsed preparsed = { 0 };
	struct content content = { 0 };
	struct buf refusal = { 0 };
	char text[ADDR_TEXT_SIZE];
	char tag[STATELESS_TAG_SIZE];
	struct addr peer;

	assert_int_equal(addr_parse_host(&peer, "192.0.2.1", 40000), 0);
	assert_true(preparse_read(&preparsed, home, span_of(request)));
	content_header(&content, "Retry-After", "2");
	preparse_write_refusal(&refusal, &preparsed, home, &content, &peer);
	assert_string_equal(buf_text(&refusal),
			    su_sprintf(home,
				       "SIP/2.0 503 Service Unavailable\r\n%s;tag=%s\r\n"
				       "Retry-After: 2\r\nContent-Length: 0\r\n\r\n",
				       expected, stateless_tag(tag, &preparsed.sip)));
	assert_string_equal(addr_format(&peer, text), target);
	buf_free(&refusal);
	content_free(&content);
	su_home_deinit(home);
}

#define ENDING_IN_TO NAMES "f: <sip:ana@example.org>;tag=1\r\nt : sip:mcptt@example.org"

static void a_refusal_goes_to_the_source_at_the_port_that_via_asks_for(UNUSED void **state)
{
	assert_refusal(START TOP "Max-Forwards: 70\r\nv: SIP/2.0/TCP b\r\n" ENDING_IN_TO
				 "\r\n\r\nTo: body\r\n",
		       "192.0.2.1:5070", TOP "v: SIP/2.0/TCP b\r\n" ENDING_IN_TO);
	assert_refusal(START VIA("ue.example.org;branch=z9hG4bKa") ENDING_IN_TO "\r\n\r\n",
		       "192.0.2.1:5060",
		       VIA("ue.example.org;branch=z9hG4bKa;received=192.0.2.1") ENDING_IN_TO);
	assert_refusal(START VIA("10.0.0.1:5070;rport;branch=z9hG4bKa") ENDING_IN_TO "\r\n\r\n",
		       "192.0.2.1:40000",
		       VIA("10.0.0.1:5070;rport=40000;branch=z9hG4bKa;received=192.0.2.1")
			       ENDING_IN_TO);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_a_plain_request_is_taken),
		cmocka_unit_test(the_user_is_the_one_asserted_or_registered_or_else_in_from),
		cmocka_unit_test(a_refusal_goes_to_the_source_at_the_port_that_via_asks_for),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
