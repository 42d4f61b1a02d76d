/* Two off-network floor participants, joined by a link that may lose packets, on a fake clock. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "tests/unit/event_trace.h"
#include "tools/ue/floor/direct.h"

#define FRAME_MS 20

static struct floor_party {
	struct direct_floor floor;
	struct floor_party *other;
	const char *name;
	bool talking;
	size_t inbox_count;
	struct floor_msg inbox[16];
} ana, ben;

static struct floor_party *const parties[] = { &ana, &ben };
static struct settings settings;
static int64_t now_ms;
static int loss_percent;
static unsigned seed;

static bool arrives(void)
{
	return rand_r(&seed) % 100 >= loss_percent;
}

static void on_send(void *user, const struct floor_msg *msg)
{
	struct floor_party *party = user;

	event_trace_add("%s>%s", party->name, floor_type_name(msg->type));
	assert_true(party->other->inbox_count < ARRAY_LEN(party->inbox));
	if (arrives())
		party->other->inbox[party->other->inbox_count++] = *msg;
}

static void on_talk(void *user, bool talk, const struct floor_msg *grant UNUSED)
{
	((struct floor_party *)user)->talking = talk;
}

static void on_inactive(void *user)
{
	event_trace_add("%s:inactive", ((struct floor_party *)user)->name);
}

static void tick(struct floor_party *party)
{
	struct floor_machine *machine = &party->floor.machine;

	for (size_t i = 0; i < party->inbox_count; i++)
		direct_floor_ops.message(machine, &party->inbox[i], now_ms);
	party->inbox_count = 0;
	if (party->other->talking && now_ms % FRAME_MS == 0 && arrives())
		direct_floor_ops.speech(machine, party->other->floor.machine.ssrc, now_ms);
	if (floor_deadline(machine) <= now_ms)
		direct_floor_ops.advance(machine, now_ms);
}

static void pass(int64_t ms)
{
	for (; ms > 0; ms--) {
		now_ms++;
		tick(&ana);
		tick(&ben);
	}
}

static void press(struct floor_party *party)
{
	direct_floor_ops.press(&party->floor.machine, now_ms);
}

static void release(struct floor_party *party)
{
	direct_floor_ops.release(&party->floor.machine, now_ms);
}

/* Ana has called, and has the floor. Ben has the higher SSRC. */
static void start(bool queueing)
{
	static const struct floor_host host = { on_send, on_talk, on_inactive };
	static const char *const ids[] = { "sip:ana@x.org", "sip:ben@x.org" };

	settings_init(&settings);
	event_trace_begin();
	loss_percent = 0;
	ana = (struct floor_party){ .other = &ben, .name = "ana" };
	ben = (struct floor_party){ .other = &ana, .name = "ben" };
	for (size_t i = 0; i < 2; i++)
		parties[i]->floor.machine = (struct floor_machine){ .host = &host,
								    .user = parties[i],
								    .settings = &settings,
								    .id = ids[i],
								    .peer = ids[!i],
								    .ssrc = 1 + i,
								    .priority = 5,
								    .peer_priority_limit = 9,
								    .queueing = queueing };
	direct_floor_ops.start(&ana.floor.machine, FLOOR_START_GRANTED, now_ms);
	direct_floor_ops.start(&ben.floor.machine, FLOOR_START_LISTENING, now_ms);
	pass(1000);
	assert_trace("ana>granted floor_taken");
}

static void start_in_silence(void)
{
	start(false);
	release(&ana);
	pass(1000);
	assert_trace("floor_released ana>release floor_idle floor_idle");
}

static void assert_talker(const struct floor_party *party)
{
	assert_true(party->talking);
	assert_false(party->other->talking);
}

static void declare_emergency(struct floor_party *party)
{
	party->floor.machine.emergency.ours = true;
	party->other->floor.machine.emergency.theirs = true;
}

static void in_silence_the_peer_grants_a_request(void **state UNUSED)
{
	start_in_silence();
	press(&ben);
	pass(1000);
	assert_trace("ben>request floor_taken ana>granted");
	assert_talker(&ben);
}

static void simultaneous_requests_go_by_priority_and_then_by_ssrc(void **state UNUSED)
{
	for (uint8_t priority = 5; priority <= 6; priority++) {
		start_in_silence();
		ana.floor.machine.priority = priority;
		press(&ana);
		press(&ben);
		for (int i = 0; i < 1000; i++) {
			pass(1);
			assert_false(ana.talking && ben.talking);
		}
		assert_talker(priority == 5 ? &ben : &ana);
		assert_non_null(strstr(event_trace_take(), "floor_denied"));
	}
}

static void an_unanswered_request_takes_the_floor_after_c201(void **state UNUSED)
{
	start_in_silence();
	loss_percent = 100;
	press(&ben);
	pass(settings.c201 * settings.t201_ms - 1);
	assert_trace("ben>request ben>request ben>request");
	pass(1);
	assert_trace("ben>taken");
	assert_talker(&ben);
}

static void the_queue_passes_the_floor_on_unless_it_is_left(void **state UNUSED)
{
	start(true);
	press(&ben);
	pass(10);
	release(&ben);
	pass(10);
	release(&ana);
	pass(1000);
	assert_false(ben.talking);

	start(true);
	press(&ben);
	pass(10000);
	release(&ana);
	pass(10);
	assert_trace("ben>request ana>queue_position_info floor_queued floor_released floor_taken "
		     "ana>granted");
	assert_talker(&ben);
}

static void a_priority_counts_only_up_to_the_provisioned_one(void **state UNUSED)
{
	start(false);
	ana.floor.machine.priority = 9;
	ben.floor.machine.priority = 200;
	press(&ben);
	pass(1000);
	assert_talker(&ana);
	ana.floor.machine.priority = 8;
	press(&ben);
	pass(10);
	assert_talker(&ben);
}

static void an_emergency_overrides_all_but_an_emergency(void **state UNUSED)
{
	start(false);
	ana.floor.machine.priority = 9;
	declare_emergency(&ben);
	direct_floor_ops.upgrade(&ben.floor.machine, FLOOR_UPGRADE_ACCEPTED, now_ms);
	pass(1000);
	assert_talker(&ben);
	declare_emergency(&ana);
	press(&ana);
	pass(1000);
	assert_talker(&ben);
}

static void a_talker_is_warned_at_t206_and_stopped_at_t207(void **state UNUSED)
{
	start(false);
	pass(settings.t206_ms - 1001);
	assert_trace("");
	pass(settings.t207_ms);
	assert_trace("talk_warning");
	pass(1);
	assert_trace("floor_revoked:you talked too long ana>release floor_idle floor_idle");
	pass(settings.t230_ms - 1);
	assert_trace("");
	pass(1);
	assert_trace("ana:inactive ben:inactive");
}

static void t203_makes_up_for_a_lost_release(void **state UNUSED)
{
	start(false);
	loss_percent = 100;
	release(&ana);
	pass(settings.t203_ms - FRAME_MS);
	event_trace_take();
	pass(FRAME_MS);
	assert_trace("floor_idle");
}

static void a_grant_is_repeated_up_to_c205(void **state UNUSED)
{
	start_in_silence();
	press(&ben);
	ben.floor.machine.repeat.due_ms = NEVER;
	loss_percent = 100;
	pass(1000);
	assert_trace("ben>request floor_taken ana>granted ana>granted ana>granted ana>granted "
		     "floor_idle");
}

static void after_any_losses_one_talks_at_most_and_an_emergency_is_heard(void **state UNUSED)
{
	for (unsigned walk = 0; walk < 300; walk++) {
		struct floor_party *in_emergency = parties[walk % 2];

		seed = walk;
		start(walk % 3 == 0);
		loss_percent = 20 + walk % 70;
		for (int step = 0; step < 30; step++) {
			(rand_r(&seed) % 3 ? press : release)(parties[rand_r(&seed) % 2]);
			pass(rand_r(&seed) % 200);
		}
		loss_percent = 0;
		pass(1000);
		assert_false(ana.talking && ben.talking);
		declare_emergency(in_emergency);
		direct_floor_ops.upgrade(&in_emergency->floor.machine, FLOOR_UPGRADE_ACCEPTED,
					 now_ms);
		pass(300);
		assert_talker(in_emergency);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(in_silence_the_peer_grants_a_request),
		cmocka_unit_test(simultaneous_requests_go_by_priority_and_then_by_ssrc),
		cmocka_unit_test(an_unanswered_request_takes_the_floor_after_c201),
		cmocka_unit_test(the_queue_passes_the_floor_on_unless_it_is_left),
		cmocka_unit_test(a_priority_counts_only_up_to_the_provisioned_one),
		cmocka_unit_test(an_emergency_overrides_all_but_an_emergency),
		cmocka_unit_test(a_talker_is_warned_at_t206_and_stopped_at_t207),
		cmocka_unit_test(t203_makes_up_for_a_lost_release),
		cmocka_unit_test(a_grant_is_repeated_up_to_c205),
		cmocka_unit_test(after_any_losses_one_talks_at_most_and_an_emergency_is_heard),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
