/* RFC 4028 for one dialog, under the policies of a server and of a client. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/base/util.h"
#include "lib/sip/session_timer.h"

#define NOW_MS 5000
#define INVITE "INVITE sip:ben@example.org SIP/2.0"
#define OK "SIP/2.0 200 OK"
#define SUPPORTED "Supported: timer\r\n"

static const struct session_policy server = { .interval_s = 1800, .min_interval_s = 90 };
static const struct session_policy client = { .prefers_to_refresh = true };

static struct message parsed(const char *first_line, const char *headers)
{
	struct message message;
	char text[512];

	text_format(text, sizeof(text), "%s\r\nCSeq: 1 INVITE\r\n%sContent-Length: 0\r\n\r\n",
		    first_line, headers);
	assert_int_equal(message_parse(&message, text, strlen(text)), 0);
	return message;
}

static void a_request_is_granted_what_the_policy_allows(UNUSED void **state)
{
	static const struct {
		const struct session_policy *policy;
		const char *headers;
		const char *granted; /* NULL for no timer */
	} cases[] = {
		{ &server, "", NULL },
		{ &server, SUPPORTED, "1800;refresher=uac" },
		{ &server, SUPPORTED "Session-Expires: 600\r\n", "600;refresher=uac" },
		{ &server, SUPPORTED "Session-Expires: 7200\r\n", "1800;refresher=uac" },
		{ &server, SUPPORTED "Session-Expires: 7200\r\nMin-SE: 3600\r\n",
		  "3600;refresher=uac" },
		{ &server, "Session-Expires: 600\r\n", "600;refresher=uas" },
		{ &server, "Session-Expires: 89\r\n", NULL },
		{ &client, SUPPORTED, NULL },
		{ &client, SUPPORTED "Session-Expires: 7200\r\n", "7200;refresher=uas" },
		{ &client, SUPPORTED "Session-Expires: 5;refresher=uac\r\n", "5;refresher=uac" },
	};

	for (size_t i = 0; i < ARRAY_LEN(cases); i++) {
		struct message request = parsed(INVITE, cases[i].headers);
		struct session_timer session;
		struct content content = { 0 };

		assert_false(session_timer_refuses(cases[i].policy, &request));
		session_timer_take_request(&session, cases[i].policy, &request, NOW_MS);
		session_timer_add_to_response(&session, &content);
		if (cases[i].granted)
			assert_string_equal(content_find(&content, "Session-Expires"),
					    cases[i].granted);
		else
			assert_null(content_find(&content, "Session-Expires"));
		content_free(&content);
		message_free(&request);
	}
}

static void take_response(struct session_timer *session, const char *headers)
{
	struct message response = parsed(OK, headers);

	session_timer_take_response(session, &server, &response, NOW_MS);
	message_free(&response);
}

static void
the_refresher_acts_at_half_time_and_the_other_shortly_before_the_end(UNUSED void **state)
{
	struct session_timer session = { 0 };

	take_response(&session, "Session-Expires: 600;refresher=uac\r\n");
	assert_int_equal(session_timer_refresh_time(&session), NOW_MS + 300000);
	assert_int_equal(session_timer_expiry_time(&session), NOW_MS + 600000);
	take_response(&session, "Session-Expires: 600;refresher=uas\r\n");
	assert_int_equal(session_timer_refresh_time(&session), INT64_MAX);
	assert_int_equal(session_timer_expiry_time(&session), NOW_MS + 568000);
	take_response(&session, "Session-Expires: 1;refresher=uas\r\n");
	assert_int_equal(session_timer_expiry_time(&session), NOW_MS + 60000);
	take_response(&session, "");
	assert_int_equal(session_timer_expiry_time(&session), INT64_MAX);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_request_is_granted_what_the_policy_allows),
		cmocka_unit_test(
			the_refresher_acts_at_half_time_and_the_other_shortly_before_the_end),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
