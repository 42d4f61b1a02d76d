/* A request while the other party talks (TS 24.380 6.3.5.4.4), and the emergency override. */
#include "lib/base/util.h"
#include "tests/unit/floor_rig.h"

#define TO_BEN "ben:granted ana:taken"
#define PREEMPTED "ana:revoke/4 ben:position/1"

static void a_request_is_preemptive_queued_or_denied(UNUSED void **state)
{
	static const struct {
		uint8_t holder, asked;
		struct floor_user user;
		const char *said;
	} rows[] = {
		{ 0, 255, { 0 }, "ben:deny/1" },
		{ 0, 255, { .queueing = true }, "ben:position/1" },
		{ 0, 199, { .has_priority = true, .max_priority = 255 }, "ben:deny/1" },
		{ 0, 255, { .has_priority = true, .max_priority = 199 }, "ben:deny/1" },
		{ 199, 200, { .has_priority = true, .max_priority = 200 }, "ana:revoke/4" },
		{ 200, 255, { .has_priority = true, .max_priority = 255 }, "ben:deny/1" },
		{ 0,
		  200,
		  { .queueing = true, .has_priority = true, .max_priority = 255 },
		  PREEMPTED },
		{ 200,
		  255,
		  { .queueing = true, .has_priority = true, .max_priority = 255 },
		  "ben:position/1" },
		{ 255, 0, { .emergency = true }, "ana:revoke/4" },
		{ 255, 0, { .emergency = true, .receive_only = true }, "ana:revoke/4" },
	};

	for (size_t i = 0; i < ARRAY_LEN(rows); i++) {
		rig.user[BEN] = rows[i].user;
		rig_begin(NOBODY);
		press(ANA, rows[i].holder);
		forget();
		press(BEN, rows[i].asked);
		expect_said(rows[i].said);
		assert_true(speak(ANA));
	}
}

static void a_queued_request_is_granted_with_no_idle_between(UNUSED void **state)
{
	rig.user[BEN].max_priority = 9;
	rig_begin(ANA);
	press(BEN, 3);
	press(BEN, 100);
	ask_position(BEN);
	expect_said("ben:position/1 ben:position/1 ben:position/1");
	assert_int_equal(rig.last[BEN].queue_priority, 9);
	assert_int_equal(rig.counts[FLOOR_STAT_QUEUED], 1);
	release(ANA);
	expect_said(TO_BEN);
	assert_int_equal(rig.last[BEN].priority, 9);
	assert_int_equal(first_queued(), NOBODY);
}

static void t20_repeats_that_grant_c20_times_in_all(UNUSED void **state)
{
	rig_begin(ANA);
	press(BEN, 0);
	forget();
	expect_said_after(rig.settings.t1_ms, TO_BEN);
	expect_said_after(rig.settings.t20_ms, "ben:granted");
	expect_said_after(rig.settings.t20_ms, "ben:granted");
	expect_said_after(rig.settings.t1_ms - 2 * rig.settings.t20_ms, "ana:idle ben:idle");
}

static void audio_stops_t20(UNUSED void **state)
{
	rig_begin(ANA);
	press(BEN, 0);
	release(ANA);
	forget();
	speak_for(BEN, 5000);
	expect_said("");
}

static void a_release_withdraws_a_queued_request(UNUSED void **state)
{
	rig_begin(ANA);
	press(BEN, 0);
	release(BEN);
	ask_position(BEN);
	expect_said("ben:position/1 ben:taken ben:position/254");
	assert_false(ask_position(ANA));
	release(ANA);
	assert_false(ask_position(BEN));
	expect_said("ana:idle ben:idle");
}

static void neither_party_may_clear_the_queue(UNUSED void **state)
{
	struct floor_msg cancel = { .type = FLOOR_QUEUED_REQUESTS,
				    .fields = FLOOR_HAS(QUEUED_PURPOSE) };

	rig_begin(ANA);
	press(BEN, 0);
	forget();
	receive(BEN, cancel);
	cancel.ack_wanted = true;
	receive(ANA, cancel);
	expect_said("ben:queued_requests ana:ack ana:queued_requests");
	assert_int_equal(rig.last[ANA].queued_purpose, 1);
	assert_int_equal(rig.last[ANA].queued_result, 1);
	assert_int_equal(first_queued(), BEN);
}

static void a_preempted_talker_is_heard_until_it_releases(UNUSED void **state)
{
	rig_begin(ANA);
	press(BEN, 0);
	forget();
	press(BEN, PREEMPTIVE);
	expect_said(PREEMPTED);
	speak_for(ANA, 500);
	release(ANA);
	expect_said(TO_BEN);
	assert_int_equal(rig.counts[FLOOR_STAT_PREEMPTED], 1);
}

static void t3_ends_a_preempted_burst_however_often_the_request_comes(UNUSED void **state)
{
	rig.settings.t8_ms = 60000;
	rig_begin(ANA);
	press(BEN, PREEMPTIVE);
	speak_for(ANA, 1000);
	press(BEN, PREEMPTIVE);
	expect_said(PREEMPTED " ben:position/1");
	expect_said_after(rig.settings.t3_ms - 1000, TO_BEN);
	assert_false(speak(ANA));
	expect_said_after(rig.settings.release_grace_ms, "");
	assert_false(speak(ANA));
	expect_said("ana:revoke/3");
}

static void a_withdrawn_preemption_leaves_the_floor_idle(UNUSED void **state)
{
	rig_begin(ANA);
	press(BEN, PREEMPTIVE);
	release(BEN);
	release(ANA);
	expect_said(PREEMPTED " ben:taken ana:idle ben:idle");
}

static void a_clients_indicator_is_no_emergency(UNUSED void **state)
{
	rig_begin(ANA);
	receive(BEN, (struct floor_msg){ .type = FLOOR_REQUEST,
					 .fields = FLOOR_HAS(INDICATOR),
					 .indicator = 0x1800 });
	expect_said("ben:position/1");
	assert_int_equal(rig.last[BEN].indicator, 0x8400);
}

static void an_upgrade_takes_an_idle_floor_and_keeps_its_own(UNUSED void **state)
{
	rig_begin(NOBODY);
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_GRANTED);
	expect_said(TO_BEN);
	assert_int_equal(rig.last[ANA].indicator, 0x1400);
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_GRANTED);
	expect_said("ben:granted");
	press(ANA, 255);
	expect_said("ana:position/1");
}

static void an_emergency_waits_only_for_the_override_grace(UNUSED void **state)
{
	rig_begin(ANA);
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_PENDING);
	expect_said(PREEMPTED);
	assert_int_equal(rig.last[ANA].indicator, 0x1400);
	speak_for(ANA, 100);
	press(BEN, 0);
	expect_said("ben:position/1");
	expect_said_after(rig.settings.override_grace_ms - 100, TO_BEN);
	assert_false(speak(ANA));
	assert_true(speak(BEN));
}

static void an_emergency_shortens_a_revoke_that_is_under_way(UNUSED void **state)
{
	rig_begin(ANA);
	speak_for(ANA, rig.settings.t2_ms + 100);
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_PENDING);
	expect_said("ana:revoke/2 ben:position/1");
	expect_said_after(rig.settings.override_grace_ms, TO_BEN);
}

static void a_queued_user_whose_emergency_begins_overrides(UNUSED void **state)
{
	rig_begin(ANA);
	press(BEN, 0);
	forget();
	set_emergency(BEN, true);
	expect_said("ana:revoke/4");
	expect_said_after(rig.settings.override_grace_ms, TO_BEN);
}

static void one_emergency_does_not_override_another(UNUSED void **state)
{
	rig_begin(NOBODY);
	upgrade(ANA);
	forget();
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_QUEUED);
	press(BEN, 255);
	expect_said("ben:position/1 ben:position/1");
	set_emergency(ANA, false);
	expect_said("ana:revoke/4");

	rig.user[ANA].queueing = false;
	rig_begin(BEN);
	assert_int_equal(upgrade(ANA), FLOOR_RESULT_DENIED);
	expect_said("ana:deny/1");
}

static void a_talker_whose_emergency_begins_during_its_revoke_keeps_the_floor(UNUSED void **state)
{
	rig.user[BEN].queueing = false;
	rig_begin(ANA);
	press(BEN, PREEMPTIVE);
	forget();
	assert_int_equal(upgrade(ANA), FLOOR_RESULT_GRANTED);
	expect_said("ana:granted ben:deny/1");
	speak_for(ANA, 2 * rig.settings.t3_ms);
	expect_said("");
}

static void of_crossing_upgrades_the_first_is_granted(UNUSED void **state)
{
	rig_begin(ANA);
	upgrade(BEN);
	forget();
	assert_int_equal(upgrade(ANA), FLOOR_RESULT_DENIED);
	expect_said_after(rig.settings.override_grace_ms, TO_BEN);
}

static void a_listener_loses_its_place_when_its_emergency_ends(UNUSED void **state)
{
	rig.user[BEN].receive_only = true;
	rig_begin(ANA);
	upgrade(BEN);
	forget();
	set_emergency(BEN, false);
	expect_said("ben:deny/5");
	assert_int_equal(rig.last[BEN].fields & FLOOR_HAS(INDICATOR), 0);
	assert_int_equal(first_queued(), NOBODY);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(a_request_is_preemptive_queued_or_denied),
		RIG_TEST(a_queued_request_is_granted_with_no_idle_between),
		RIG_TEST(t20_repeats_that_grant_c20_times_in_all),
		RIG_TEST(audio_stops_t20),
		RIG_TEST(a_release_withdraws_a_queued_request),
		RIG_TEST(neither_party_may_clear_the_queue),
		RIG_TEST(a_preempted_talker_is_heard_until_it_releases),
		RIG_TEST(t3_ends_a_preempted_burst_however_often_the_request_comes),
		RIG_TEST(a_withdrawn_preemption_leaves_the_floor_idle),
		RIG_TEST(a_clients_indicator_is_no_emergency),
		RIG_TEST(an_upgrade_takes_an_idle_floor_and_keeps_its_own),
		RIG_TEST(an_emergency_waits_only_for_the_override_grace),
		RIG_TEST(an_emergency_shortens_a_revoke_that_is_under_way),
		RIG_TEST(a_queued_user_whose_emergency_begins_overrides),
		RIG_TEST(one_emergency_does_not_override_another),
		RIG_TEST(a_talker_whose_emergency_begins_during_its_revoke_keeps_the_floor),
		RIG_TEST(of_crossing_upgrades_the_first_is_granted),
		RIG_TEST(a_listener_loses_its_place_when_its_emergency_ends),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
