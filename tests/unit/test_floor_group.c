/* The floor rules that only a group call has. */
#include "lib/base/util.h"
#include "tests/unit/floor_rig.h"

static void begin_with(int size, int talker)
{
	rig.size = size;
	rig_begin(talker);
}

static void with_audio_cut_in_the_latest_request_wins_at_once(UNUSED void **state)
{
	rig.settings.audio_cut_in = true;
	begin_with(3, NOBODY);
	press(ANA, PREEMPTIVE);
	assert_int_equal(rig.last[ANA].priority, 0);
	forget();
	press(BEN, 0);
	expect_said("ana:revoke/4 ben:granted ana:taken cai:taken");
	assert_int_equal(rig.last[BEN].indicator, 0);
	assert_false(speak(ANA));
	expect_said_after(rig.settings.t20_ms, "ben:granted");
	press(ANA, 0);
	expect_said("ben:revoke/4 ana:granted ben:taken cai:taken");
	assert_int_equal(rig.counts[FLOOR_STAT_PREEMPTED], 2);
}

static void with_audio_cut_in_a_long_burst_has_no_grace(UNUSED void **state)
{
	rig.settings.audio_cut_in = true;
	begin_with(2, ANA);
	speak_for(ANA, rig.settings.t2_ms);
	expect_said("ana:revoke/2 ana:idle ben:idle");
}

static void only_an_emergency_cuts_in_on_an_emergency(UNUSED void **state)
{
	rig.settings.audio_cut_in = true;
	rig.user[DEV].receive_only = true;
	begin_with(4, ANA);
	press(DEV, 0);
	expect_said("dev:deny/5");
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_GRANTED);
	forget();
	press(CAI, PREEMPTIVE);
	expect_said("cai:deny/1");
	assert_int_equal(upgrade(CAI), FLOOR_RESULT_GRANTED);
}

static void only_the_initiator_of_a_broadcast_talks(UNUSED void **state)
{
	rig.settings.broadcast = rig.user[ANA].initiator = true;
	rig.user[BEN].queueing = false;
	begin_with(3, ANA);
	assert_int_equal(rig.last[ANA].indicator,
			 FLOOR_INDICATOR_BROADCAST | FLOOR_INDICATOR_QUEUEING);
	assert_int_equal(rig.last[BEN].indicator, FLOOR_INDICATOR_BROADCAST);
	assert_true(rig.last[BEN].fields & FLOOR_HAS(PERMISSION));
	assert_int_equal(rig.last[BEN].permission, 0);
	press(BEN, PREEMPTIVE);
	release(ANA);
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_DENIED);
	expect_said("ben:deny/5 ana:idle ben:idle cai:idle ben:deny/5");
	assert_int_equal(rig.last[BEN].indicator,
			 FLOOR_INDICATOR_BROADCAST | FLOOR_INDICATOR_EMERGENCY);
	press(ANA, 0);
	expect_said("ana:granted ben:taken cai:taken");
}

static enum floor_result upgrade_to_imminent_peril(int who)
{
	rig.mode.imminent_peril = rig.user[who].imminent_peril = true;
	floor_set_user(&rig.floor, &rig.member[who], &rig.user[who]);
	update();
	return floor_upgrade(&rig.floor, &rig.member[who], rig.now_ms);
}

static void imminent_peril_ranks_between_preemption_and_emergency(UNUSED void **state)
{
	rig.user[ANA].queueing = false;
	begin_with(4, NOBODY);
	press(ANA, PREEMPTIVE);
	forget();
	assert_int_equal(upgrade_to_imminent_peril(BEN), FLOOR_RESULT_PENDING);
	expect_said("ana:revoke/4 ben:position/1");
	assert_int_equal(rig.last[ANA].indicator, FLOOR_INDICATOR_IMMINENT_PERIL);
	release(ANA);
	assert_int_equal(holder(), BEN);
	assert_int_equal(upgrade(CAI), FLOOR_RESULT_PENDING);
	release(BEN);
	assert_int_equal(rig.last[ANA].indicator, FLOOR_INDICATOR_EMERGENCY);
	assert_int_equal(upgrade_to_imminent_peril(DEV), FLOOR_RESULT_QUEUED);
}

static void a_member_without_floor_control_only_listens(UNUSED void **state)
{
	rig.user[BEN].no_floor_control = true;
	rig_restore(NOBODY);
	assert_false(speak(BEN));
	press(ANA, 0);
	expect_said("ana:granted");
	for (uint32_t i = 0; i <= rig.settings.c8; i++) {
		assert_false(speak(BEN));
		speak_for(ANA, rig.settings.t8_ms);
	}
	assert_int_equal(upgrade(BEN), FLOOR_RESULT_DENIED);
	expect_said("");
}

static void a_member_that_floods_a_large_group_is_denied(UNUSED void **state)
{
	begin_with(500, NOBODY);
	for (int i = 0; i < 16; i++) {
		press(ANA, 0);
		assert_int_equal(holder(), ANA);
		release(ANA);
	}
	forget();
	press(ANA, 0);
	expect_said("ana:deny/4");
	press(BEN, 0);
	assert_int_equal(holder(), BEN);
	forget();
	press(ANA, 0);
	expect_said("ana:deny/4");
	advance(125);
	press(ANA, 0);
	press(ANA, 0);
	expect_said("ana:position/1 ana:deny/4");
	assert_int_equal(upgrade(ANA), FLOOR_RESULT_PENDING);
}

static void floor_idle_is_repeated_less_often_to_many(UNUSED void **state)
{
	rig.settings.t7_ms = 1;
	rig.settings.c7 = 10;
	begin_with(500, NOBODY);
	advance(124);
	expect_said("");
	advance(1);
	assert_int_equal(rig.last[499].sequence, 2);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(with_audio_cut_in_the_latest_request_wins_at_once),
		RIG_TEST(with_audio_cut_in_a_long_burst_has_no_grace),
		RIG_TEST(only_an_emergency_cuts_in_on_an_emergency),
		RIG_TEST(only_the_initiator_of_a_broadcast_talks),
		RIG_TEST(imminent_peril_ranks_between_preemption_and_emergency),
		RIG_TEST(a_member_without_floor_control_only_listens),
		RIG_TEST(a_member_that_floods_a_large_group_is_denied),
		RIG_TEST(floor_idle_is_repeated_less_often_to_many),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
