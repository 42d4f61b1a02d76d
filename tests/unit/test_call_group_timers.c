/* The deadlines of a group call and of its legs (TS 24.379 6.3.3.3, 6.3.8.1; RFC 4028). */
#include <string.h>

#include "tests/unit/scripted_ua.h"

#define RING_TIMEOUT_MS INT64_C(30000)
#define TNG1_MS INT64_C(5000)
#define GROUP_CALL EXTRAS(.sdp = true, .info = TO_GROUP)
#define PLAIN_GROUP "'type': 'prearranged'"
#define REQUIRED "'required': true"
#define ABANDON "'required_timeout_action': 'abandon'"

/* The initiator gets 480, whose Warning is returned, and the member a CANCEL. */
static const char *expect_giving_up(const char *invite)
{
	const char *refusal = expect(caller, "480 INVITE");

	ua_ack(caller, refusal, NO_EXTRAS);
	accept_request(callee, expect(callee, "CANCEL"), NO_EXTRAS);
	refuse_request(callee, invite, 487);
	assert_true(rig_becomes_idle());
	return text_header(refusal, "Warning");
}

static void a_call_that_no_member_answers_ends_at_the_ring_timeout(void **state UNUSED)
{
	start_server(.group = PLAIN_GROUP);

	const char *invite = reach_callee(GROUP_CALL);

	advance_to_deadline(RING_TIMEOUT_MS);
	assert_string_equal(expect_giving_up(invite), "");
}

static void tng1_abandons_a_call(void **state UNUSED)
{
	start_server(.group = ABANDON, .member = REQUIRED);

	const char *invite = reach_callee(GROUP_CALL);

	advance_to_deadline(TNG1_MS);
	assert_non_null(strstr(expect_giving_up(invite), "\"112 "));
}

static void expect_start_after(int64_t ms)
{
	const char *invite = reach_callee(GROUP_CALL);

	expect_silence_for(ms);

	const char *ok = answer_call(invite, WITH_SDP);

	assert_string_equal(text_header(ok, "Warning"), "");
	ua_ack(caller, ok, NO_EXTRAS);
}

static void an_answer_at_the_last_moment_stops_tng1(void **state UNUSED)
{
	start_server(.group = ABANDON, .member = REQUIRED);
	expect_start_after(TNG1_MS - 1);
	expect_silence_for(2 * RING_TIMEOUT_MS);
	assert_int_equal(calls_stats(rig_calls())->live, 1);
}

static void a_call_that_proceeds_waits_for_its_minimum_and_then_tng3_starts(void **state UNUSED)
{
	start_server(.group = "'max_duration_s': 100", .member = REQUIRED);
	expect_start_after(2 * TNG1_MS);
	advance_to_deadline(100000);
	expect_release_by_server("reason=max_duration");
}

static void expect_to_be_taken_out(const char *user_field, const char *reason_field)
{
	assert_logged("participant_left", user_field, reason_field);
	expect_release_by_server("reason=too_few");
}

static void an_initiator_who_does_not_acknowledge_is_taken_out(void **state UNUSED)
{
	start_server(.group = PLAIN_GROUP);
	answer_call(reach_callee(GROUP_CALL), WITH_SDP);
	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	expect_to_be_taken_out("user=sip:ana@" RIG_DOMAIN, "reason=no_ack");
}

static void each_leg_has_a_session_timer_of_its_own(void **state UNUSED)
{
	const struct ua_extras server_refreshes = {
		.headers = "Session-Expires: 100;refresher=uac\r\n", .sdp = true
	};

	start_server(.group = PLAIN_GROUP);
	establish_call(
		EXTRAS(.headers = "Supported: timer\r\nSession-Expires: 120;refresher=uac\r\n",
		       .sdp = true, .info = TO_GROUP),
		server_refreshes);
	advance_to_deadline(50000);
	accept_request(callee, expect(callee, "INVITE"), server_refreshes);
	/* RFC 4028 10: 32 s before the interval is over. */
	advance_to_deadline(88000 - 50000);
	expect_to_be_taken_out("user=sip:ana@" RIG_DOMAIN, "reason=session_expired");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CALL_TEST(a_call_that_no_member_answers_ends_at_the_ring_timeout),
		CALL_TEST(tng1_abandons_a_call),
		CALL_TEST(an_answer_at_the_last_moment_stops_tng1),
		CALL_TEST(a_call_that_proceeds_waits_for_its_minimum_and_then_tng3_starts),
		CALL_TEST(an_initiator_who_does_not_acknowledge_is_taken_out),
		CALL_TEST(each_leg_has_a_session_timer_of_its_own),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
