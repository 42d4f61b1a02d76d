/* Floor control among three and more members, who come and go (TS 24.380 6.3.4 and 6.3.5). */
#include "lib/base/util.h"
#include "tests/unit/floor_rig.h"

static void begin_with(int size, int talker)
{
	rig.size = size;
	rig_begin(talker);
}

static void granted_comes_first_and_all_others_get_taken(UNUSED void **state)
{
	begin_with(4, NOBODY);
	press(CAI, 0);
	expect_said("cai:granted ana:taken ben:taken dev:taken");
	assert_true(speak(CAI));
	release(CAI);
	expect_said("ana:idle ben:idle cai:idle dev:idle");
}

static void a_third_member_learns_of_a_grant_from_the_queue(UNUSED void **state)
{
	begin_with(3, ANA);
	press(BEN, 0);
	release(ANA);
	expect_said("ben:position/1 ben:granted ana:taken cai:taken");
	assert_string_equal(rig.last[CAI].granted_party.data, "sip:ben@example.org");
	assert_int_equal(rig.last[CAI].ssrc, rig.user[BEN].audio_ssrc);
	assert_int_equal(rig.last[CAI].sequence, 2);
}

/* Each member releases as soon as it is granted. */
static void expect_grants(const int *order, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		release(holder());
		assert_int_equal(holder(), order[i]);
	}
	release(holder());
	assert_int_equal(holder(), NOBODY);
}

#define EXPECT_GRANTS(...)                                                                         \
	expect_grants((const int[]){ __VA_ARGS__ }, ARRAY_LEN(((const int[]){ __VA_ARGS__ })))

static void the_queue_is_by_priority_and_then_by_arrival(UNUSED void **state)
{
	begin_with(5, ANA);
	press(EVA, 1);
	press(DEV, 5);
	press(CAI, 1);
	press(BEN, 5);
	expect_said("eva:position/1 dev:position/1 cai:position/3 ben:position/2");
	EXPECT_GRANTS(DEV, BEN, EVA, CAI);
}

static void a_repeated_request_keeps_its_place_unless_its_priority_differs(UNUSED void **state)
{
	begin_with(4, ANA);
	press(BEN, 5);
	press(CAI, 5);
	press(DEV, 3);
	forget();
	press(BEN, 5);
	press(BEN, 3);
	expect_said("ben:position/1 ben:position/3");
	assert_int_equal(rig.counts[FLOOR_STAT_QUEUED], 3);
	EXPECT_GRANTS(CAI, DEV, BEN);
}

static void only_those_who_asked_are_told_when_they_move(UNUSED void **state)
{
	begin_with(5, ANA);
	press(BEN, 1);
	press(CAI, 1);
	ask_position(CAI);
	expect_said("ben:position/1 cai:position/2 cai:position/2");
	press(DEV, 0);
	expect_said("dev:position/3");
	press(EVA, 9);
	expect_said("eva:position/1 cai:position/3");
	release(BEN);
	expect_said("ben:taken cai:position/2");
	release(ANA);
	expect_said("eva:granted ana:taken ben:taken cai:taken dev:taken cai:position/1");
}

static void a_position_above_253_is_unknown(UNUSED void **state)
{
	begin_with(300, ANA);
	for (int who = 1; who <= 255; who++)
		press(who, 0);
	assert_int_equal(rig.last[253].queue_position, 253);
	assert_int_equal(rig.last[254].queue_position, 255);
	assert_int_equal(rig.last[255].queue_position, 255);
	ask_position(254);
	ask_position(255);
	ask_position(256);
	assert_int_equal(rig.last[256].queue_position, 254);
	forget();
	leave(BEN);
	expect_said("other:position/253");
	assert_int_equal(rig.last[254].queue_position, 253);
}

static void a_preemptive_request_goes_ahead_of_the_queue(UNUSED void **state)
{
	begin_with(4, ANA);
	press(BEN, PREEMPTIVE - 1);
	press(CAI, PREEMPTIVE);
	press(DEV, PREEMPTIVE);
	expect_said("ben:position/1 ana:revoke/4 cai:position/1 dev:position/2");
	EXPECT_GRANTS(CAI, DEV, BEN);
	assert_int_equal(rig.counts[FLOOR_STAT_PREEMPTED], 1);
}

static void a_second_preemptive_request_without_queueing_is_denied(UNUSED void **state)
{
	rig.user[BEN].queueing = rig.user[CAI].queueing = false;
	begin_with(3, ANA);
	press(BEN, PREEMPTIVE);
	press(CAI, 255);
	press(BEN, PREEMPTIVE);
	expect_said("ana:revoke/4 cai:deny/1");
	EXPECT_GRANTS(BEN);
}

static void an_emergency_overtakes_a_preemption(UNUSED void **state)
{
	rig.user[BEN].queueing = false;
	begin_with(3, ANA);
	press(BEN, 255);
	assert_int_equal(upgrade(CAI), FLOOR_RESULT_PENDING);
	expect_said("ana:revoke/4 cai:position/1");
	expect_said_after(rig.settings.override_grace_ms,
			  "cai:granted ana:taken ben:taken ben:deny/1");
}

static void a_second_emergency_waits_for_the_first(UNUSED void **state)
{
	begin_with(4, ANA);
	press(BEN, 100);
	assert_int_equal(upgrade(DEV), FLOOR_RESULT_PENDING);
	assert_int_equal(upgrade(CAI), FLOOR_RESULT_QUEUED);
	EXPECT_GRANTS(DEV, CAI, BEN);
}

static void a_queued_member_moves_as_its_emergency_begins_and_ends(UNUSED void **state)
{
	begin_with(3, NOBODY);
	upgrade(ANA);
	press(BEN, 9);
	press(CAI, 0);
	ask_position(CAI);
	forget();
	set_emergency(CAI, true);
	expect_said("cai:position/1");
	set_emergency(CAI, false);
	expect_said("cai:position/2");
}

static void a_talker_who_keeps_the_floor_is_not_named_again(UNUSED void **state)
{
	begin_with(3, ANA);
	press(BEN, PREEMPTIVE);
	forget();
	assert_int_equal(upgrade(ANA), FLOOR_RESULT_GRANTED);
	expect_said("ana:granted");
	EXPECT_GRANTS(BEN);
}

static void a_joiner_gets_idle_or_taken(UNUSED void **state)
{
	rig.user[DEV].receive_only = true;
	rig_begin(NOBODY);
	join(CAI);
	expect_said("cai:idle");
	press(CAI, 0);
	forget();
	join(DEV);
	expect_said("dev:taken");
	assert_string_equal(rig.last[DEV].granted_party.data, "sip:cai@example.org");
	assert_int_equal(rig.last[DEV].permission, 0);
	press(DEV, 255);
	press(BEN, PREEMPTIVE);
	join(EVA);
	expect_said("dev:deny/5 cai:revoke/4 ben:position/1 eva:taken");
}

static void a_member_who_is_alone_is_denied(UNUSED void **state)
{
	rig.size = 1;
	rig_start(ANA);
	expect_said("ana:deny/3 ana:idle");
	assert_int_equal(upgrade(ANA), FLOOR_RESULT_DENIED);
	join(BEN);
	press(ANA, 0);
	expect_said("ana:deny/3 ben:idle ana:granted ben:taken");
}

static void a_talker_who_leaves_frees_the_floor(UNUSED void **state)
{
	begin_with(4, ANA);
	press(BEN, PREEMPTIVE);
	forget();
	leave(ANA);
	expect_said("ben:granted cai:taken dev:taken");
	leave(BEN);
	expect_said("cai:idle dev:idle");
	expect_said_after(60000, "");
}

static void a_listener_who_leaves_loses_its_place_and_its_t8(UNUSED void **state)
{
	begin_with(3, ANA);
	press(BEN, 0);
	speak(BEN);
	forget();
	leave(BEN);
	expect_said_after(rig.settings.t1_ms, "ana:idle cai:idle");
}

static void each_member_has_its_own_t8(UNUSED void **state)
{
	begin_with(4, ANA);
	speak(DEV);
	advance(100);
	speak(CAI);
	speak(BEN);
	expect_said("dev:revoke/3 cai:revoke/3 ben:revoke/3");
	expect_said_after(rig.settings.t8_ms - 100, "dev:revoke/3");
	expect_said_after(100, "ben:revoke/3 cai:revoke/3");
	release(DEV);
	release(BEN);
	forget();
	expect_said_after(rig.settings.t8_ms, "cai:revoke/3");
}

static void a_stored_holder_is_restored_whoever_is_heard_first(UNUSED void **state)
{
	rig.size = 3;
	rig_restore(CAI);
	assert_false(speak(ANA));
	assert_true(speak(CAI));
	expect_said("cai:granted ana:taken ben:taken ana:revoke/3");
}

static void a_joiner_during_a_restore_is_told_with_the_others(UNUSED void **state)
{
	rig_restore(NOBODY);
	join(CAI);
	expect_said_after(FLOOR_RESUME_MS, "ana:idle ben:idle cai:idle");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		RIG_TEST(granted_comes_first_and_all_others_get_taken),
		RIG_TEST(a_third_member_learns_of_a_grant_from_the_queue),
		RIG_TEST(the_queue_is_by_priority_and_then_by_arrival),
		RIG_TEST(a_repeated_request_keeps_its_place_unless_its_priority_differs),
		RIG_TEST(only_those_who_asked_are_told_when_they_move),
		RIG_TEST(a_position_above_253_is_unknown),
		RIG_TEST(a_preemptive_request_goes_ahead_of_the_queue),
		RIG_TEST(a_second_preemptive_request_without_queueing_is_denied),
		RIG_TEST(an_emergency_overtakes_a_preemption),
		RIG_TEST(a_second_emergency_waits_for_the_first),
		RIG_TEST(a_queued_member_moves_as_its_emergency_begins_and_ends),
		RIG_TEST(a_talker_who_keeps_the_floor_is_not_named_again),
		RIG_TEST(a_joiner_gets_idle_or_taken),
		RIG_TEST(a_member_who_is_alone_is_denied),
		RIG_TEST(a_talker_who_leaves_frees_the_floor),
		RIG_TEST(a_listener_who_leaves_loses_its_place_and_its_t8),
		RIG_TEST(each_member_has_its_own_t8),
		RIG_TEST(a_stored_holder_is_restored_whoever_is_heard_first),
		RIG_TEST(a_joiner_during_a_restore_is_told_with_the_others),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
