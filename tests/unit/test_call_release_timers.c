/* The deadlines that end a call or its emergency priority, and the waits for a BYE's answer. */
#include <string.h>

#include "tests/unit/scripted_ua.h"

#define BYE_WAIT_MS 2000

static void max_duration_counts_from_the_answer(void **state UNUSED)
{
	start_server(.private_call = "'max_duration_s': 10");

	const char *invite = reach_callee(WITH_SDP);

	expect_silence_for(20000);
	ua_ack(caller, answer_call(invite, WITH_SDP), NO_EXTRAS);
	advance_to_deadline(10000);
	expect_release_by_server("reason=max_duration");
	assert_logged("call_ended", "duration_ms=10000");
}

static void max_duration_counts_across_a_restart(void **state UNUSED)
{
	start_server(.private_call = "'max_duration_s': 60");
	establish_call(WITH_SDP, WITH_SDP);
	expect_silence_for(10000);
	rig_kill();
	rig_restart(20000);
	advance_to_deadline(30000);
	expect_release_by_server("reason=max_duration");
}

static void a_max_duration_of_0_is_no_limit(void **state UNUSED)
{
	start_server(.private_call = "'max_duration_s': 0");
	establish_call(WITH_SDP, WITH_SDP);
	expect_silence_for(3601 * 1000);
	assert_int_equal(calls_stats(rig_calls())->live, 1);
}

static void the_200_for_a_bye_waits_for_the_other_party(void **state UNUSED)
{
	start_server(0);
	establish_call(WITH_SDP, WITH_SDP);
	ua_request(callee, "BYE", NO_EXTRAS);

	const char *bye = expect(caller, "BYE");

	assert_logged("call_ended", "ended_by=callee", "reason=hang_up");
	expect_silence_for(BYE_WAIT_MS - 1);
	accept_request(caller, bye, NO_EXTRAS);
	expect(callee, "200 BYE");
	assert_true(rig_becomes_idle());
}

static void a_bye_that_is_never_answered_delays_the_200_and_is_repeated(void **state UNUSED)
{
	start_server(0);
	establish_call(WITH_SDP, WITH_SDP);
	ua_request(caller, "BYE", NO_EXTRAS);

	const char *bye = expect(callee, "BYE");

	assert_logged("call_ended", "ended_by=caller", "reason=hang_up");
	advance_to_deadline(BYE_WAIT_MS);
	expect(caller, "200 BYE");
	assert_true(rig_becomes_idle());
	/* Timers E and F. */
	expect_silence_for(2 * TRANSACTION_TIMEOUT_MS);
	assert_int_equal(ua_copies(bye), 11);
}

/* RFC 3261 15 */
static void the_bye_to_a_caller_waits_for_its_ack_but_not_for_ever(void **state UNUSED)
{
	start_server(0);
	answer_call(reach_callee(WITH_SDP), WITH_SDP);
	ua_request(callee, "BYE", NO_EXTRAS);
	assert_logged("call_ended", "ended_by=callee");
	advance_to_deadline(BYE_WAIT_MS);
	expect(callee, "200 BYE");
	advance_to_deadline(TRANSACTION_TIMEOUT_MS - BYE_WAIT_MS);
	accept_bye(caller);
	assert_true(rig_becomes_idle());
}

static void a_shutdown_repeats_the_bye_and_does_not_wait_for_ever(void **state UNUSED)
{
	start_server(0);
	establish_call(WITH_SDP, WITH_SDP);
	rig_shut_down();
	accept_bye(callee);

	const char *bye = expect(caller, "BYE");

	assert_logged("call_ended", "ended_by=server", "reason=shutdown");
	expect_silence_for(BYE_WAIT_MS - 1);
	assert_int_equal(ua_copies(bye), 3);
	assert_false(calls_are_gone(rig_calls()));
	expect_silence_for(1);
	assert_true(calls_are_gone(rig_calls()));
}

static void expect_normal_priority(struct scripted_ua *ua)
{
	const char *invite = expect(ua, "INVITE");

	assert_string_equal(text_header(invite, "Resource-Priority"), "mcpttp.0");
	accept_request(ua, invite, WITH_SDP);
}

static void expect_end_of_priority_after(int64_t ms)
{
	advance_to_deadline(ms);
	expect_normal_priority(caller);
	expect_normal_priority(callee);
	assert_logged("emergency_priority_ended");
	expect_silence_for(ms);
}

static void hang_up(void)
{
	ua_request(caller, "BYE", NO_EXTRAS);
	accept_bye(callee);
	expect(caller, "200 BYE");
}

static void emergency_priority_times_out_and_the_users_state_stays(void **state UNUSED)
{
	start_server(.emergency = "'priority_timeout_s': 20");
	establish_call(WITH_EMERGENCY("false"), WITH_SDP);
	expect_end_of_priority_after(20000);
	assert_true(calls_cancel_emergency(rig_calls(), "sip:ana@" RIG_DOMAIN));
}

static void the_priority_of_an_upgrade_counts_from_the_upgrade(void **state UNUSED)
{
	start_server(.emergency = "'priority_timeout_s': 20");
	establish_call(WITH_SDP, WITH_SDP);
	expect_silence_for(30000);
	ua_request(caller, "INVITE", WITH_EMERGENCY("false"));
	accept_request(callee, expect(callee, "INVITE"), WITH_SDP);
	ua_ack(caller, expect(caller, "200 INVITE"), NO_EXTRAS);
	expect_end_of_priority_after(20000);
}

/* Returns the callee's INVITE of an ordinary call, so long after an emergency call began. */
static const char *call_again_after(int64_t ms)
{
	start_server(.emergency = "'priority_ends': 'cancel', 'priority_timeout_s': 20");
	establish_call(WITH_EMERGENCY("false"), WITH_SDP);
	hang_up();
	expect_silence_for(ms);
	return reach_callee(WITH_SDP);
}

static void a_later_call_has_what_is_left_of_the_priority(void **state UNUSED)
{
	const char *invite = call_again_after(19999);

	assert_string_equal(text_header(invite, "Resource-Priority"), "mcpttp.15");
	ua_ack(caller, answer_call(invite, WITH_SDP), NO_EXTRAS);
	expect_end_of_priority_after(1);
}

static void the_priority_times_out_between_calls_too(void **state UNUSED)
{
	assert_string_equal(text_header(call_again_after(20000), "Resource-Priority"), "");
}

/* Between the turn of the loop that reads the INVITE and the one that brings the ports back. */
static void cancel_emergency_at_once(bool is_inside)
{
	if (!is_inside && strstr(rig_log(), "emergency_started") &&
	    !strstr(rig_log(), "emergency_cancelled"))
		calls_cancel_emergency(rig_calls(), "sip:ana@" RIG_DOMAIN);
}

static void an_emergency_can_be_cancelled_while_its_call_waits_for_ports(void **state UNUSED)
{
	start_server(.room_for_one_call = true, .on_server_code = cancel_emergency_at_once);
	establish_call(WITH_SDP, WITH_SDP);
	rig_settle();
	ua_call(WITH_EMERGENCY("false"));
	assert_logged("call_ended", "reason=preempted");
	assert_logged("emergency_cancelled", "by=operator");
	expect(caller, "183 INVITE");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CALL_TEST(max_duration_counts_from_the_answer),
		CALL_TEST(max_duration_counts_across_a_restart),
		CALL_TEST(a_max_duration_of_0_is_no_limit),
		CALL_TEST(the_200_for_a_bye_waits_for_the_other_party),
		CALL_TEST(a_bye_that_is_never_answered_delays_the_200_and_is_repeated),
		CALL_TEST(the_bye_to_a_caller_waits_for_its_ack_but_not_for_ever),
		CALL_TEST(a_shutdown_repeats_the_bye_and_does_not_wait_for_ever),
		CALL_TEST(emergency_priority_times_out_and_the_users_state_stays),
		CALL_TEST(the_priority_of_an_upgrade_counts_from_the_upgrade),
		CALL_TEST(a_later_call_has_what_is_left_of_the_priority),
		CALL_TEST(the_priority_times_out_between_calls_too),
		CALL_TEST(an_emergency_can_be_cancelled_while_its_call_waits_for_ports),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
