/* Seeded random walks over the floor machine. The invariants are judged from what it sends. */
#include <string.h>

#include "lib/base/hash.h"
#include "lib/base/util.h"
#include "tests/unit/floor_rig.h"

#define WALKS 2000
#define STEPS 300

/* What a client that hears every message believes. */
struct belief {
	bool granted;
	bool has_sequence;
	uint16_t sequence;
	int64_t released_ms; /* when it gave up a floor that it had */
};

static struct belief beliefs[2];
static uint64_t seed;
static uint64_t draws;
static bool visited[G_STATE_COUNT][U_STATE_COUNT];

#define REQUIRE(condition)                                                                         \
	do {                                                                                       \
		if (!(condition))                                                                  \
			fail_msg("seed %d: not %s, after: %s", (int)seed, #condition, rig.said);   \
	} while (0)

static uint32_t below(uint32_t limit)
{
	return (uint32_t)(hash_number(hash_number(0, seed), ++draws) % limit);
}

static void on_send(int side, const struct floor_msg *msg)
{
	struct belief *belief = &beliefs[side];
	const struct floor_user *user = &rig.user[side];

	if (msg->type == FLOOR_GRANTED) {
		REQUIRE(belief->granted || !user->receive_only || user->emergency);
		belief->granted = true;
	} else if (msg->type == FLOOR_TAKEN || msg->type == FLOOR_IDLE) {
		REQUIRE(!belief->has_sequence || msg->sequence == (uint16_t)(belief->sequence + 1));
		belief->granted = false;
		belief->has_sequence = true;
		belief->sequence = msg->sequence;
	}
	if (msg->type == FLOOR_QUEUE_POSITION_INFO && msg->queue_position == 1)
		REQUIRE(first_queued() == side);
	if (msg->type != FLOOR_ACK && msg->type != FLOOR_QUEUED_REQUESTS)
		REQUIRE(!(msg->indicator & FLOOR_INDICATOR_EMERGENCY) == !rig.mode.emergency);
}

static void check_invariants(void)
{
	const struct floor *floor = &rig.floor;

	REQUIRE(!(beliefs[ANA].granted && beliefs[BEN].granted));
	for (int side = ANA; side <= BEN; side++) {
		REQUIRE(beliefs[side].granted == (holder() == side));
		visited[floor->state][rig.member[side].state] = true;
	}
	REQUIRE(first_queued() == NOBODY || holder() == (1 - first_queued()));
	for (int timer = 0; timer < TIMER_COUNT; timer++)
		REQUIRE(floor->wake_ms <= floor->deadline_ms[timer]);
}

static void send_audio(int side)
{
	const struct belief *belief = &beliefs[side];

	if (!speak(side))
		REQUIRE(!belief->granted);
	else if (!belief->granted)
		REQUIRE(!beliefs[(1 - side)].granted &&
			rig.now_ms < belief->released_ms + rig.settings.release_grace_ms);
}

/* Whatever the other does, a user in emergency who keeps asking has the floor in time. */
static void insist(int side)
{
	int other = (1 - side);
	int64_t limit_ms = rig.now_ms + rig.settings.override_grace_ms;

	if (!rig.user[side].emergency || rig.user[other].emergency)
		return;
	press(side, 0);
	while (!beliefs[side].granted && rig.now_ms <= limit_ms) {
		press(other, 255);
		send_audio(other);
		advance(1);
	}
	REQUIRE(beliefs[side].granted);
}

static void send_anything(int side)
{
	struct floor_msg msg = { .type = below(16),
				 .ack_wanted = below(2),
				 .fields = below(UINT32_MAX),
				 .priority = below(256),
				 .indicator = below(65536),
				 .media_flow = below(65536) };

	if (msg.type == FLOOR_RELEASE && beliefs[side].granted)
		beliefs[side].released_ms = rig.now_ms;
	receive(side, msg);
}

static void step(void)
{
	int side = (int)below(2);
	uint32_t choice = below(100);

	forget();
	if (choice < 18) {
		press(side, below(256));
	} else if (choice < 28) {
		if (beliefs[side].granted)
			beliefs[side].released_ms = rig.now_ms;
		release(side);
	} else if (choice < 58) {
		send_audio(side);
	} else if (choice < 66) {
		send_anything(side);
	} else if (choice < 71) {
		set_emergency(side, below(4) == 0);
	} else if (choice < 73) {
		upgrade(side);
	} else if (choice < 75) {
		resend_state(side);
	} else if (choice < 78) {
		insist(side);
	} else {
		advance(below(below(4) ? 30 : 400));
	}
}

static void begin_walk(void)
{
	rig_reset(NULL);
	rig.on_send = on_send;
	memset(beliefs, 0, sizeof(beliefs));
	rig.settings = (struct floor_settings){
		.t1_ms = 2 + below(400),
		.t2_ms = 2 + below(600),
		.t3_ms = below(300),
		.t4_ms = below(900),
		.t7_ms = 1 + below(100),
		.t8_ms = 1 + below(100),
		.t20_ms = 1 + below(100),
		.release_grace_ms = below(50),
		.override_grace_ms = below(60),
		.c7 = 1 + below(4),
		.c8 = 1 + below(4),
		.c20 = 1 + below(4),
		.preempt_priority = 1 + below(255),
	};
	for (int side = ANA; side <= BEN; side++)
		rig.user[side] = (struct floor_user){ .queueing = below(2),
						      .has_priority = below(4),
						      .max_priority = below(256),
						      .receive_only = below(6) == 0 };
	rig.mode.inactivity = below(2);
	(below(4) ? rig_start : rig_restore)((int)below(3) - 1);
}

/* Left alone, the floor falls idle and no timer is left. */
static void end_walk(void)
{
	rig.mode.inactivity = false;
	update();
	advance(5000);
	check_invariants();
	REQUIRE(rig.floor.state == G_IDLE && rig.floor.wake_ms == FLOOR_NEVER);
	REQUIRE(rig.member[ANA].state == U_IDLE && rig.member[BEN].state == U_IDLE);
}

static void the_invariants_hold_on_every_walk(UNUSED void **state)
{
	for (seed = 1; seed <= WALKS; seed++) {
		draws = 0;
		begin_walk();
		for (int i = 0; i < STEPS; i++) {
			check_invariants();
			step();
		}
		end_walk();
	}
	assert_true(visited[G_RESTORING][U_IDLE] && visited[G_IDLE][U_SENDS_MEDIA]);
	assert_true(visited[G_TAKEN][U_PERMITTED] && visited[G_TAKEN][U_SENDS_MEDIA]);
	assert_true(visited[G_PENDING_REVOKE][U_PENDING_REVOKE] &&
		    visited[G_PENDING_REVOKE][U_SENDS_MEDIA]);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(the_invariants_hold_on_every_walk) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
