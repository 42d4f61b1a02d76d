/* The deadlines between a caller's INVITE and its ACK. */
#include "tests/unit/scripted_ua.h"

#define RING_TIMEOUT_MS 30000
#define NEXT_HOP_TIMEOUT_MS 2000

static const char *ring(struct ua_extras offer)
{
	const char *invite = reach_callee(offer);

	ua_respond(callee, invite, 180, NO_EXTRAS);
	expect(caller, "180 INVITE");
	return invite;
}

static void expect_failure(const char *summary, const char *status_field)
{
	ua_ack(caller, expect(caller, summary), NO_EXTRAS);
	assert_logged("call_refused", status_field);
	assert_true(rig_becomes_idle());
}

static void accept_cancel(const char *invite)
{
	accept_request(callee, expect(callee, "CANCEL"), NO_EXTRAS);
	refuse_request(callee, invite, 487);
}

static void a_callee_that_does_not_answer_in_time_is_cancelled(void **state UNUSED)
{
	start_server(0);

	const char *invite = ring(WITH_SDP);

	advance_to_deadline(RING_TIMEOUT_MS);
	expect_failure("480 INVITE", "status=480");
	accept_cancel(invite);
	expect_silence_for(2 * TRANSACTION_TIMEOUT_MS);
}

static void an_answer_at_the_last_moment_stops_the_ring_timeout(void **state UNUSED)
{
	start_server(0);

	const char *invite = ring(WITH_SDP);

	expect_silence_for(RING_TIMEOUT_MS - 1);
	ua_ack(caller, answer_call(invite, WITH_SDP), NO_EXTRAS);
	expect_silence_for(2 * RING_TIMEOUT_MS);
	assert_int_equal(calls_stats(rig_calls())->live, 1);
	assert_logged("call_established", "setup_ms=29999");
}

static void an_answer_that_crosses_the_cancel_gets_ack_and_bye(void **state UNUSED)
{
	start_server(0);

	const char *invite = ring(WITH_SDP);

	advance_to_deadline(RING_TIMEOUT_MS);
	expect_failure("480 INVITE", "status=480");
	accept_request(callee, expect(callee, "CANCEL"), NO_EXTRAS);
	accept_request(callee, invite, WITH_SDP);
	accept_bye(callee);
	expect_silence_for(2 * TRANSACTION_TIMEOUT_MS);
}

/* RFC 3261 13.3.1 */
static void an_invite_that_expires_gets_487(void **state UNUSED)
{
	start_server(0);

	const char *invite = ring(EXTRAS(.headers = "Expires: 7\r\n", .sdp = true));

	advance_to_deadline(7000);
	expect_failure("487 INVITE", "status=487");
	accept_cancel(invite);
}

static void expires_means_nothing_after_the_answer(void **state UNUSED)
{
	start_server(0);
	establish_call(EXTRAS(.headers = "Expires: 7\r\n", .sdp = true), WITH_SDP);
	expect_silence_for(14000);
	assert_int_equal(calls_stats(rig_calls())->live, 1);
}

/* RFC 3261 13.3.1.1 */
static void a_long_ring_is_repeated_every_minute(void **state UNUSED)
{
	start_server(.private_call = "'ring_timeout_s': 200");

	const char *invite = reach_callee(WITH_SDP);

	ua_respond(callee, invite, 180, NO_EXTRAS);

	const char *ringing = expect(caller, "180 INVITE");

	for (unsigned copies = 1; copies <= 3; copies++) {
		expect_silence_for(59999);
		assert_int_equal(ua_copies(ringing), copies);
		expect_silence_for(1);
		assert_int_equal(ua_copies(ringing), copies + 1);
	}
	ua_ack(caller, answer_call(invite, WITH_SDP), NO_EXTRAS);
	expect_silence_for(120000);
	assert_int_equal(ua_copies(ringing), 4);
}

static void a_silent_next_hop_is_given_up(void **state UNUSED)
{
	start_server(0);
	ua_call(WITH_SDP);
	expect(caller, "183 INVITE");
	expect(callee, "INVITE");
	advance_to_deadline(NEXT_HOP_TIMEOUT_MS);
	expect_failure("504 INVITE", "status=504");
}

static void an_invite_that_has_no_response_is_repeated_until_timer_b(void **state UNUSED)
{
	start_server(.sip = "'next_hop_timeout_s': 60", .private_call = "'ring_timeout_s': 60");
	ua_call(WITH_SDP);
	expect(caller, "183 INVITE");

	const char *invite = expect(callee, "INVITE");

	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	assert_int_equal(ua_copies(invite), 7);
	expect_failure("504 INVITE", "status=504");
}

/* RFC 3262 3 */
static void a_caller_that_never_sends_prack_fails_and_the_callee_is_cancelled(void **state UNUSED)
{
	start_server(.private_call = "'ring_timeout_s': 60");

	const char *invite = reach_callee(EXTRAS(.headers = "Require: 100rel\r\n", .sdp = true));

	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	expect_failure("504 INVITE", "status=504");
	accept_cancel(invite);
}

static void the_200_is_repeated_until_the_ack(void **state UNUSED)
{
	start_server(0);

	const char *ok = answer_call(reach_callee(WITH_SDP), WITH_SDP);

	expect_silence_for(T1_MS - 1);
	assert_int_equal(ua_copies(ok), 1);
	expect_silence_for(1);
	assert_int_equal(ua_copies(ok), 2);
	ua_ack(caller, ok, NO_EXTRAS);
	expect_silence_for(2 * TRANSACTION_TIMEOUT_MS);
	assert_int_equal(ua_copies(ok), 2);
}

/* RFC 3261 13.3.1.4 */
static void a_200_that_is_never_acknowledged_ends_both_legs(void **state UNUSED)
{
	start_server(0);
	answer_call(reach_callee(WITH_SDP), WITH_SDP);
	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	expect_release_by_server("reason=no_ack");
}

static void an_ack_at_the_last_moment_keeps_the_call(void **state UNUSED)
{
	start_server(0);

	const char *ok = answer_call(reach_callee(WITH_SDP), WITH_SDP);

	expect_silence_for(TRANSACTION_TIMEOUT_MS - 1);
	ua_ack(caller, ok, NO_EXTRAS);
	expect_silence_for(TRANSACTION_TIMEOUT_MS);
	assert_int_equal(calls_stats(rig_calls())->live, 1);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CALL_TEST(a_callee_that_does_not_answer_in_time_is_cancelled),
		CALL_TEST(an_answer_at_the_last_moment_stops_the_ring_timeout),
		CALL_TEST(an_answer_that_crosses_the_cancel_gets_ack_and_bye),
		CALL_TEST(an_invite_that_expires_gets_487),
		CALL_TEST(expires_means_nothing_after_the_answer),
		CALL_TEST(a_long_ring_is_repeated_every_minute),
		CALL_TEST(a_silent_next_hop_is_given_up),
		CALL_TEST(an_invite_that_has_no_response_is_repeated_until_timer_b),
		CALL_TEST(a_caller_that_never_sends_prack_fails_and_the_callee_is_cancelled),
		CALL_TEST(the_200_is_repeated_until_the_ack),
		CALL_TEST(a_200_that_is_never_acknowledged_ends_both_legs),
		CALL_TEST(an_ack_at_the_last_moment_keeps_the_call),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
