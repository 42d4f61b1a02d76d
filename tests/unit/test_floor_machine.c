/* Talk bursts and timers (TS 24.380 6.3.4 and 6.3.5), each checked on both sides of its deadline.
 */
#include "lib/base/util.h"
#include "tests/unit/floor_rig.h"

#define BOTH_IDLE "ana:idle ben:idle"
#define TO_ANA "ana:granted ben:taken"
#define TO_BEN "ben:granted ana:taken"

static void without_an_implicit_request_either_may_ask_first(UNUSED void **state)
{
	rig_start(NOBODY);
	expect_said(BOTH_IDLE);
	press(BEN, 0);
	expect_said(TO_BEN);
	release(BEN);
	expect_said(BOTH_IDLE);
	press(ANA, 0);
	expect_said(TO_ANA);
	assert_int_equal(rig.counts[FLOOR_STAT_REQUESTED], 2);
	assert_int_equal(rig.counts[FLOOR_STAT_GRANTED], 2);
	assert_int_equal(rig.counts[FLOOR_STAT_RELEASED], 1);
}

static void an_implicit_request_is_granted_at_the_start(UNUSED void **state)
{
	rig_start(ANA);
	expect_said(TO_ANA);
	rig_start(BEN);
	expect_said(TO_BEN);
	assert_true(speak(BEN));
}

static void a_listener_is_denied_in_every_state(UNUSED void **state)
{
	rig.user[ANA].receive_only = true;
	rig_start(ANA);
	expect_said("ana:deny/5 " BOTH_IDLE);
	press(ANA, 0);
	expect_said("ana:deny/5");
	press(BEN, 0);
	expect_said(TO_BEN);
	assert_int_equal(rig.last[ANA].permission, 0);
	press(ANA, 255);
	expect_said("ana:deny/5");
	assert_int_equal(rig.counts[FLOOR_STAT_DENIED], 3);
}

static void t1_ends_a_burst_that_never_began(UNUSED void **state)
{
	rig_begin(ANA);
	expect_said_after(rig.settings.t1_ms, BOTH_IDLE);
	assert_false(speak(ANA));
	assert_int_equal(rig.counts[FLOOR_STAT_TIMED_OUT], 1);
}

static void t1_runs_from_the_holders_last_packet(UNUSED void **state)
{
	rig_begin(ANA);
	advance(rig.settings.t1_ms - 1);
	assert_true(speak(ANA));
	advance(1000);
	press(ANA, 0);
	receive(ANA, (struct floor_msg){ .type = FLOOR_ACK });
	expect_said("ana:granted");
	expect_said_after(rig.settings.t1_ms - 1000, BOTH_IDLE);
}

static void t2_runs_from_the_first_packet_and_t3_from_the_revoke(UNUSED void **state)
{
	rig.settings.t8_ms = 60000;
	rig_begin(ANA);
	advance(1500);
	speak_for(ANA, rig.settings.t2_ms - 1);
	expect_said_after(1, "ana:revoke/2");
	speak_for(ANA, rig.settings.t3_ms - 1);
	expect_said_after(1, BOTH_IDLE);
	assert_false(speak(ANA));
}

static void t8_repeats_the_revoke_until_the_release(UNUSED void **state)
{
	rig_begin(ANA);
	speak_for(ANA, rig.settings.t2_ms);
	expect_said("ana:revoke/2");
	expect_said_after(rig.settings.t8_ms, "ana:revoke/2");
	assert_false(press(ANA, 255));
	expect_said_after(rig.settings.t8_ms, "ana:revoke/2");
	release(ANA);
	expect_said(BOTH_IDLE);
	expect_said_after(60000, "");
	assert_int_equal(rig.counts[FLOOR_STAT_REVOKED], 1);
}

static void t1_can_end_a_revoked_burst_once_audio_has_restarted_it(UNUSED void **state)
{
	rig.settings.t1_ms = 500;
	rig.settings.t8_ms = 60000;
	rig_begin(ANA);
	speak_for(ANA, rig.settings.t2_ms);
	expect_said("ana:revoke/2");
	expect_said_after(1000, "");
	assert_true(speak(ANA));
	expect_said_after(500, BOTH_IDLE);
}

static void a_repeated_grant_has_what_is_left_of_t2(UNUSED void **state)
{
	rig_begin(ANA);
	assert_int_equal(rig.last[ANA].duration_s, 30);
	speak_for(ANA, 10500);
	press(ANA, 0);
	expect_said("ana:granted");
	assert_int_equal(rig.last[ANA].duration_s, 19);
	speak_for(ANA, 19499);
	press(ANA, 0);
	expect_said("ana:granted");
	assert_int_equal(rig.last[ANA].duration_s, 1);
	expect_said_after(1, "ana:revoke/2");
}

static void t7_repeats_idle_c7_times_in_all(UNUSED void **state)
{
	rig.settings.c7 = 3;
	rig_begin(NOBODY);
	expect_said_after(rig.settings.t7_ms, BOTH_IDLE);
	expect_said_after(rig.settings.t7_ms, BOTH_IDLE);
	expect_said_after(60000, "");
	assert_int_equal(rig.last[BEN].sequence, 3);

	press(ANA, 0);
	release(ANA);
	forget();
	expect_said_after(rig.settings.t7_ms, BOTH_IDLE);
	press(BEN, 0);
	expect_said(TO_BEN);
	expect_said_after(rig.settings.t1_ms, BOTH_IDLE);
}

static void t4_runs_while_the_floor_is_idle_and_again_if_the_call_goes_on(UNUSED void **state)
{
	rig.mode.inactivity = true;
	rig_begin(NOBODY);
	advance(rig.settings.t4_ms - 1);
	press(ANA, 0);
	speak_for(ANA, 5000);
	release(ANA);
	expect_said(TO_ANA " " BOTH_IDLE);
	advance(1000);
	assert_true(receive(BEN, (struct floor_msg){ .type = FLOOR_ACK }));
	update();
	expect_said_after(rig.settings.t4_ms - 1000, "call:inactive");
	expect_said_after(rig.settings.t4_ms, "call:inactive");
}

static void call_control_can_stop_and_start_t4(UNUSED void **state)
{
	rig.mode.inactivity = true;
	rig_begin(NOBODY);
	rig.mode.inactivity = false;
	update();
	expect_said_after(100000, "");
	rig.mode.inactivity = true;
	update();
	expect_said_after(rig.settings.t4_ms, "call:inactive");

	rig.settings.t4_ms = 0;
	rig_begin(NOBODY);
	expect_said_after(100000, "");
}

static void the_end_of_a_burst_may_trail_its_release(UNUSED void **state)
{
	rig_begin(ANA);
	release(ANA);
	forget();
	advance(rig.settings.release_grace_ms - 1);
	assert_true(speak(ANA));
	assert_false(speak(BEN));
	expect_said_after(1, "");
	assert_false(speak(ANA));
	expect_said("ana:revoke/3");
	release(ANA);
	expect_said("ana:idle");
	expect_said_after(60000, "");
}

static void the_end_of_a_burst_never_overlaps_the_next(UNUSED void **state)
{
	rig_begin(ANA);
	release(ANA);
	press(BEN, 0);
	forget();
	assert_false(speak(ANA));
	expect_said("");
}

static void audio_from_the_listener_is_revoked_until_it_releases(UNUSED void **state)
{
	rig_begin(ANA);
	assert_false(speak(BEN));
	assert_false(speak(BEN));
	expect_said("ben:revoke/3");
	expect_said_after(rig.settings.t8_ms, "ben:revoke/3");
	assert_true(speak(ANA));
	release(BEN);
	expect_said("ben:taken");
	expect_said_after(rig.settings.t1_ms, BOTH_IDLE);
}

static void a_revoked_listener_still_follows_the_floor_and_may_ask(UNUSED void **state)
{
	rig_begin(ANA);
	speak(BEN);
	release(ANA);
	press(ANA, 0);
	expect_said("ben:revoke/3 " BOTH_IDLE " " TO_ANA);
	press(BEN, 0);
	ask_position(BEN);
	release(ANA);
	expect_said("ben:position/1 ben:position/1 " TO_BEN);
	speak_for(BEN, 5000);
	expect_said("");
}

static void call_control_hears_of_a_client_that_ignores_c8_revokes(UNUSED void **state)
{
	rig.settings.c8 = 2;
	rig_begin(ANA);
	speak(BEN);
	forget();
	expect_said_after(rig.settings.t8_ms, "ben:revoke/3");
	speak(BEN);
	expect_said_after(rig.settings.t8_ms, "ignored_by:ben");
}

static void a_client_that_just_falls_silent_is_let_off(UNUSED void **state)
{
	rig.settings.c8 = 2;
	rig_begin(ANA);
	speak(BEN);
	advance(rig.settings.t1_ms - 1);
	expect_said("ben:revoke/3 ben:revoke/3");
	assert_int_equal(rig.member[BEN].state, U_TAKEN);
}

static void a_revoke_that_outlasts_c8_is_reported_and_t3_still_ends_it(UNUSED void **state)
{
	rig.settings.c8 = 1;
	rig_begin(ANA);
	speak_for(ANA, rig.settings.t2_ms + rig.settings.t3_ms);
	expect_said("ana:revoke/2 ignored_by:ana " BOTH_IDLE);
}

static void a_release_is_acknowledged_first_and_may_be_repeated(UNUSED void **state)
{
	const struct floor_msg msg = { .type = FLOOR_RELEASE, .ack_wanted = true };

	rig_begin(ANA);
	receive(BEN, msg);
	expect_said("ben:ack ben:taken");
	receive(ANA, msg);
	expect_said("ana:ack " BOTH_IDLE);
	receive(ANA, msg);
	expect_said("ana:ack ana:idle");
}

static void messages_with_no_procedure_change_nothing(UNUSED void **state)
{
	static const int types[] = { FLOOR_GRANTED,
				     FLOOR_TAKEN,
				     FLOOR_DENY,
				     FLOOR_IDLE,
				     FLOOR_REVOKE,
				     7,
				     FLOOR_QUEUE_POSITION_INFO,
				     FLOOR_MEDIA_FLOW_CONTROL,
				     12,
				     13,
				     FLOOR_QUEUED_REQUESTS,
				     15 };

	for (int talker = NOBODY; talker <= BEN; talker++) {
		rig_begin(talker);
		for (size_t i = 0; i < ARRAY_LEN(types); i++)
			assert_false(receive(ANA, (struct floor_msg){ .type = types[i] }));
		expect_said("");
		assert_int_equal(holder(), talker);
	}
}

static void granted_and_taken_name_the_talker(UNUSED void **state)
{
	const struct floor_msg *granted = &rig.last[BEN];
	const struct floor_msg *taken = &rig.last[ANA];

	rig.user[ANA].queueing = false;
	rig_begin(NOBODY);
	press(BEN, 7);
	assert_int_equal(granted->fields, FLOOR_HAS(DURATION) | FLOOR_HAS(PRIORITY) |
						  FLOOR_HAS(SSRC) | FLOOR_HAS(INDICATOR));
	assert_int_equal(granted->priority, 7);
	assert_int_equal(granted->ssrc, 0xa1);
	assert_int_equal(granted->indicator, 0x8400);
	assert_int_equal(taken->fields, FLOOR_HAS(GRANTED_PARTY) | FLOOR_HAS(PERMISSION) |
						FLOOR_HAS(SEQUENCE) | FLOOR_HAS(SSRC));
	assert_string_equal(taken->granted_party.data, "sip:ben@example.org");
	assert_int_equal(taken->ssrc, 0xa1);
	assert_int_equal(taken->permission, 1);
	assert_int_equal(taken->sequence, 2);
}

static void press_at(int who, uint32_t field, const char *location)
{
	receive(who, (struct floor_msg){ .type = FLOOR_REQUEST,
					 .fields = field,
					 .location = floor_text(location),
					 .locations = floor_text(location) });
}

static void taken_has_the_location_of_a_talker_who_shares_it(UNUSED void **state)
{
	rig.user[ANA].shares_location = true;
	rig_begin(BEN);
	press_at(ANA, FLOOR_HAS(LOCATION), "\6latlon");
	release(BEN);
	assert_true(rig.last[BEN].fields & FLOOR_HAS(LOCATION));
	assert_memory_equal(rig.last[BEN].location.data, "\6latlon", 7);

	press_at(BEN, FLOOR_HAS(LOCATIONS), "\1\6secret");
	release(ANA);
	assert_int_equal(rig.last[ANA].fields & (FLOOR_HAS(LOCATION) | FLOOR_HAS(LOCATIONS)), 0);

	press_at(ANA, FLOOR_HAS(LOCATIONS), "\1\6latlon");
	release(BEN);
	assert_true(rig.last[BEN].fields & FLOOR_HAS(LOCATIONS));
	assert_int_equal(rig.last[BEN].locations.len, 8);

	release(ANA);
	press_at(ANA, FLOOR_HAS(LOCATION), "longer than any location that 8.2.3.21 has");
	assert_int_equal(rig.last[BEN].type, FLOOR_TAKEN);
	assert_int_equal(rig.last[BEN].fields & (FLOOR_HAS(LOCATION) | FLOOR_HAS(LOCATIONS)), 0);
}

static void privacy_hides_the_talkers_name_and_location(UNUSED void **state)
{
	rig.user[ANA].privacy = rig.user[ANA].shares_location = true;
	rig_begin(NOBODY);
	press_at(ANA, FLOOR_HAS(LOCATION), "\6latlon");
	expect_said(TO_ANA);
	assert_int_equal(rig.last[BEN].fields & FLOOR_HAS(GRANTED_PARTY), 0);
	assert_int_equal(rig.last[BEN].fields & FLOOR_HAS(LOCATION), 0);
}

static void track_info_comes_back_to_its_sender_alone(UNUSED void **state)
{
	rig_begin(NOBODY);
	receive(ANA, (struct floor_msg){ .type = FLOOR_REQUEST,
					 .fields = FLOOR_HAS(TRACK_INFO),
					 .track_info = floor_text("track") });
	assert_string_equal(rig.last[ANA].track_info.data, "track");
	assert_true(rig.last[ANA].fields & FLOOR_HAS(TRACK_INFO));
	assert_false(rig.last[BEN].fields & FLOOR_HAS(TRACK_INFO));
}

static void the_state_can_be_sent_again_to_one_member(UNUSED void **state)
{
	rig_begin(NOBODY);
	resend_state(BEN);
	expect_said("ben:idle");
	press(ANA, 0);
	forget();
	resend_state(ANA);
	resend_state(BEN);
	expect_said(TO_ANA);
	press(BEN, PREEMPTIVE);
	forget();
	resend_state(ANA);
	expect_said("ana:revoke/4");
}

static void after_a_restore_the_talker_carries_on(UNUSED void **state)
{
	rig_restore(NOBODY);
	resend_state(ANA);
	expect_said_after(FLOOR_RESUME_MS - 1, "");
	assert_true(speak(ANA));
	expect_said(TO_ANA);
	assert_int_equal(rig.last[BEN].sequence, 0);
	speak_for(ANA, rig.settings.t2_ms - 1);
	expect_said_after(1, "ana:revoke/2");
}

static void after_a_silent_restore_a_late_talker_is_told_to_stop(UNUSED void **state)
{
	rig.user[BEN].receive_only = true;
	rig_restore(NOBODY);
	assert_false(speak(BEN));
	expect_said_after(FLOOR_RESUME_MS, BOTH_IDLE);
	assert_int_equal(rig.last[ANA].sequence, 1001);
	assert_false(speak(ANA));
	expect_said("ana:revoke/3");
}

static void a_restored_call_takes_requests_and_releases_at_once(UNUSED void **state)
{
	rig_restore(NOBODY);
	release(ANA);
	assert_false(speak(ANA));
	expect_said("ana:idle");
	press(BEN, 0);
	expect_said(TO_BEN);
	expect_said_after(rig.settings.t1_ms, BOTH_IDLE);

	rig_restore(NOBODY);
	assert_int_equal(upgrade(ANA), FLOOR_RESULT_GRANTED);
	expect_said(TO_ANA);
	rig_restore(BEN);
	expect_said(TO_BEN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(without_an_implicit_request_either_may_ask_first),
		RIG_TEST(an_implicit_request_is_granted_at_the_start),
		RIG_TEST(a_listener_is_denied_in_every_state),
		RIG_TEST(t1_ends_a_burst_that_never_began),
		RIG_TEST(t1_runs_from_the_holders_last_packet),
		RIG_TEST(t2_runs_from_the_first_packet_and_t3_from_the_revoke),
		RIG_TEST(t8_repeats_the_revoke_until_the_release),
		RIG_TEST(t1_can_end_a_revoked_burst_once_audio_has_restarted_it),
		RIG_TEST(a_repeated_grant_has_what_is_left_of_t2),
		RIG_TEST(t7_repeats_idle_c7_times_in_all),
		RIG_TEST(t4_runs_while_the_floor_is_idle_and_again_if_the_call_goes_on),
		RIG_TEST(call_control_can_stop_and_start_t4),
		RIG_TEST(the_end_of_a_burst_may_trail_its_release),
		RIG_TEST(the_end_of_a_burst_never_overlaps_the_next),
		RIG_TEST(audio_from_the_listener_is_revoked_until_it_releases),
		RIG_TEST(a_revoked_listener_still_follows_the_floor_and_may_ask),
		RIG_TEST(call_control_hears_of_a_client_that_ignores_c8_revokes),
		RIG_TEST(a_client_that_just_falls_silent_is_let_off),
		RIG_TEST(a_revoke_that_outlasts_c8_is_reported_and_t3_still_ends_it),
		RIG_TEST(a_release_is_acknowledged_first_and_may_be_repeated),
		RIG_TEST(messages_with_no_procedure_change_nothing),
		RIG_TEST(granted_and_taken_name_the_talker),
		RIG_TEST(taken_has_the_location_of_a_talker_who_shares_it),
		RIG_TEST(privacy_hides_the_talkers_name_and_location),
		RIG_TEST(track_info_comes_back_to_its_sender_alone),
		RIG_TEST(the_state_can_be_sent_again_to_one_member),
		RIG_TEST(after_a_restore_the_talker_carries_on),
		RIG_TEST(after_a_silent_restore_a_late_talker_is_told_to_stop),
		RIG_TEST(a_restored_call_takes_requests_and_releases_at_once),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
