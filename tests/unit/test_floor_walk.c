/* Seeded random walks over the floor machine. The invariants are judged from what it sends. */
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/util.h"
#include "tests/unit/floor_views.h"

#define STEPS 300

static uint64_t draws;

/* So that a change to the odds cannot leave a part of the machine untried. */
static struct walk_coverage {
	bool states[G_STATE_COUNT][U_STATE_COUNT];
	bool talker_left, waiter_left, position_unknown;
} seen;

static uint32_t below(uint32_t limit)
{
	return (uint32_t)(hash_number(hash_number(0, (uint64_t)views.seed), ++draws) % limit);
}

/* Among many members the talker would seldom be drawn. */
static int draw_member(void)
{
	return holder() != NOBODY && below(3) == 0 ? holder() : (int)below((uint32_t)rig.size);
}

/* Mostly from a few values, so that requests often have the same. */
static uint8_t draw_priority(void)
{
	return (uint8_t)(below(2) ? below(3) : below(256));
}

static void check(void)
{
	const struct floor *floor = &rig.floor;

	views_check();
	for (int timer = 0; timer < TIMER_COUNT; timer++)
		REQUIRE(floor->wake_ms <= floor->deadline_ms[timer]);
	for (int who = 0; who < rig.size; who++) {
		const struct floor_member *member = &rig.member[who];

		if (!views.of[who].joined)
			continue;
		REQUIRE(!member->t8.runs || floor->wake_ms <= member->t8.deadline_ms);
		seen.states[floor->state][member->state] = true;
		seen.position_unknown |= views.of[who].position == FLOOR_POSITION_UNKNOWN;
	}
	forget();
}

static void send_message(int who, struct floor_msg msg)
{
	views_note_message(who, &msg);
	receive(who, msg);
}

static void send_request(int who, uint8_t priority)
{
	send_message(who, (struct floor_msg){ .type = FLOOR_REQUEST,
					      .fields = FLOOR_HAS(PRIORITY),
					      .priority = priority });
}

static void send_anything(int who)
{
	struct floor_msg msg = { .type = below(16) };

	msg.ack_wanted = below(2);
	msg.fields = below(UINT32_MAX);
	msg.priority = draw_priority();
	msg.indicator = below(65536);
	msg.media_flow = below(65536);
	send_message(who, msg);
}

static void send_audio(int who)
{
	const struct member_view *view = &views.of[who];

	if (!speak(who))
		REQUIRE(!view->granted);
	else if (!view->granted)
		REQUIRE(views_talker() == NOBODY &&
			rig.now_ms < view->released_ms + rig.settings.release_grace_ms);
}

static void change_emergency(int who, bool emergency)
{
	views_note_emergency(who, emergency);
	set_emergency(who, emergency);
}

static void send_upgrade(int who)
{
	const struct member_view *view = &views.of[who];

	change_emergency(who, true);
	check();
	views_note_upgrade(who);

	enum floor_result result = upgrade(who);

	REQUIRE((result == FLOOR_RESULT_GRANTED) == (view->granted && !view->revoked_ms));
	REQUIRE((result == FLOOR_RESULT_PENDING || result == FLOOR_RESULT_QUEUED) == view->waits);
}

/* Whatever the others do, the only user in emergency has the floor in time. */
static void override(int who)
{
	int64_t limit_ms = rig.now_ms + rig.settings.override_grace_ms;

	for (int other = 0; other < rig.size; other++) {
		if (views.of[other].joined && rig.user[other].emergency != (other == who))
			return;
	}
	if (views_count_joined() == 1 || views_is_locked_out(who))
		return;
	send_request(who, 0);
	while (!views.of[who].granted && rig.now_ms <= limit_ms) {
		int other = draw_member();

		check();
		if (other != who && views.of[other].joined) {
			send_request(other, 255);
			check();
			send_audio(other);
		}
		advance(1);
	}
	REQUIRE(views.of[who].granted);
}

static void everyone_requests(void)
{
	for (int who = 0; who < rig.size; who++) {
		if (!views.of[who].joined)
			continue;
		send_request(who, draw_priority());
		/* A later request may move it before the next check. */
		views.of[who].position_is_new = false;
	}
}

static void join_or_leave(int who)
{
	struct member_view *view = &views.of[who];

	seen.talker_left |= view->granted;
	seen.waiter_left |= view->waits;
	*view = (struct member_view){ .joined = !view->joined };
	(view->joined ? join : leave)(who);
}

static void step(void)
{
	int who = draw_member();
	uint32_t choice = below(200);

	if (!views.of[who].joined || choice < 6)
		join_or_leave(who);
	else if (choice < 40)
		send_request(who, draw_priority());
	else if (choice < 41)
		everyone_requests();
	else if (choice < 58)
		send_message(who, (struct floor_msg){ .type = FLOOR_RELEASE });
	else if (choice < 70)
		send_message(who, (struct floor_msg){ .type = FLOOR_QUEUE_POSITION_REQUEST });
	else if (choice < 120)
		send_audio(who);
	else if (choice < 134)
		send_anything(who);
	else if (choice < 144)
		change_emergency(who, below(4) == 0);
	else if (choice < 148)
		send_upgrade(who);
	else if (choice < 152)
		resend_state(who);
	else if (choice < 158)
		override(who);
	else
		advance(below(below(4) ? 30 : 400));
}

static void draw_settings(struct floor_settings *settings)
{
	settings->t1_ms = 2 + below(400);
	settings->t2_ms = 2 + below(600);
	settings->t3_ms = below(300);
	settings->t4_ms = below(900);
	settings->t7_ms = 1 + below(100);
	settings->t8_ms = 1 + below(100);
	settings->t20_ms = 1 + below(100);
	settings->release_grace_ms = below(50);
	settings->override_grace_ms = below(60);
	settings->c7 = 1 + below(4);
	settings->c8 = 1 + below(4);
	settings->c20 = 1 + below(4);
	settings->preempt_priority = 1 + below(255);
	settings->audio_cut_in = below(6) == 0;
	settings->broadcast = below(10) == 0;
}

static void begin_walk(int size, int seed)
{
	rig_reset(NULL);
	rig.size = size;
	views_reset(seed);
	draws = 0;
	draw_settings(&rig.settings);
	for (struct floor_user *user = rig.user; user < rig.user + size; user++) {
		user->queueing = below(4);
		user->has_priority = below(4);
		user->max_priority = below(256);
		user->receive_only = below(6) == 0;
		user->imminent_peril = below(4 * (uint32_t)size) == 0;
		rig.mode.imminent_peril |= user->imminent_peril;
	}
	rig.user[ANA].initiator = true;
	rig.mode.inactivity = below(2);

	int talker = (int)below(3) - 1;

	(below(4) ? rig_start : rig_restore)(talker);
}

/* Left alone, all who wait are granted, then the floor falls idle and no timer is left. */
static void end_walk(void)
{
	rig.mode.inactivity = false;
	update();
	advance(5000 + (int64_t)rig.size * rig.settings.t1_ms);
	check();
	REQUIRE(rig.floor.state == G_IDLE && rig.floor.wake_ms == FLOOR_NEVER);
	for (int who = 0; who < rig.size; who++)
		REQUIRE(!views.of[who].joined || rig.member[who].state == U_IDLE);
}

static void walk(int size, int walks)
{
	memset(&seen, 0, sizeof(seen));
	for (int seed = 1; seed <= walks; seed++) {
		begin_walk(size, seed);
		for (int i = 0; i < STEPS; i++) {
			check();
			step();
		}
		check();
		end_walk();
	}
	assert_true(seen.states[G_RESTORING][U_IDLE] && seen.states[G_IDLE][U_SENDS_MEDIA]);
	assert_true(seen.states[G_TAKEN][U_PERMITTED] && seen.states[G_TAKEN][U_SENDS_MEDIA]);
	assert_true(seen.states[G_PENDING_REVOKE][U_PENDING_REVOKE] &&
		    seen.states[G_PENDING_REVOKE][U_SENDS_MEDIA]);
	assert_true(seen.talker_left && seen.waiter_left);
}

static void the_invariants_hold_with_2_members(UNUSED void **state)
{
	walk(2, 2000);
}

static void the_invariants_hold_with_3_members(UNUSED void **state)
{
	walk(3, 2000);
}

static void the_invariants_hold_with_500_members(UNUSED void **state)
{
	walk(500, 20);
	assert_true(seen.position_unknown);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_invariants_hold_with_2_members),
		cmocka_unit_test(the_invariants_hold_with_3_members),
		cmocka_unit_test(the_invariants_hold_with_500_members),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
