#include "tests/unit/floor_rig.h"

#include <stdio.h>
#include <string.h>

#include "lib/base/util.h"

struct rig rig;

static const char *const names[FLOOR_SIDES] = { "ana", "ben" };

static void say(const char *who, const char *what, int number)
{
	size_t len = strlen(rig.said);
	char suffix[16] = "";

	if (number >= 0)
		snprintf(suffix, sizeof(suffix), "/%d", number);
	snprintf(rig.said + len, sizeof(rig.said) - len, "%s%s:%s%s", len ? " " : "", who, what,
		 suffix);
}

static void on_send(UNUSED struct floor *floor, int side, struct floor_msg *msg)
{
	uint8_t packet[FLOOR_MSG_MAX];

	assert_int_not_equal(floor_msg_write(msg, packet, sizeof(packet)), 0);
	rig.last[side] = *msg;
	if (msg->type == FLOOR_QUEUE_POSITION_INFO)
		say(names[side], "position", msg->queue_position);
	else
		say(names[side], floor_type_name(msg->type),
		    msg->fields & FLOOR_HAS(REJECT_CAUSE) ? msg->cause : -1);
	if (rig.on_send)
		rig.on_send(side, msg);
}

static void on_count(UNUSED struct floor *floor, enum floor_stat stat, int side,
		     UNUSED unsigned cause)
{
	assert_in_range(side, ANA, BEN);
	rig.counts[stat]++;
}

static void on_state(UNUSED struct floor *floor, UNUSED int side, const char *from, const char *to)
{
	assert_non_null(from);
	assert_non_null(to);
}

static void on_inactive(UNUSED struct floor *floor)
{
	say("call", "inactive", -1);
}

static void on_revoke_ignored(UNUSED struct floor *floor, int side)
{
	say("ignored_by", names[side], -1);
}

static const struct floor_output output = {
	on_send, on_count, on_state, on_inactive, on_revoke_ignored,
};

int rig_reset(UNUSED void **state)
{
	rig = (struct rig){ .settings = FLOOR_SETTINGS_DEFAULT,
			    .parties.mcptt_id = { "sip:ana@example.org", "sip:ben@example.org" },
			    .now_ms = 5000 };
	rig.settings.c7 = 1;
	for (int side = ANA; side <= BEN; side++)
		rig.parties.user[side] = (struct floor_user){ .queueing = true,
							      .has_priority = true,
							      .max_priority = 255,
							      .audio_ssrc = 0xa0 + (uint32_t)side };
	return 0;
}

void rig_start(int holder)
{
	floor_init(&rig.floor, &rig.settings, &rig.parties, &output);
	floor_start(&rig.floor, holder, rig.now_ms);
}

void rig_restore(int holder)
{
	floor_init(&rig.floor, &rig.settings, &rig.parties, &output);
	floor_restore(&rig.floor, holder, (const uint16_t[]){ 1000, UINT16_MAX }, rig.now_ms);
}

void rig_begin(int holder)
{
	rig_start(holder);
	forget();
}

bool receive(int side, struct floor_msg msg)
{
	return floor_message(&rig.floor, side, &msg, rig.now_ms);
}

bool press(int side, uint8_t priority)
{
	return receive(side, (struct floor_msg){ .type = FLOOR_REQUEST,
						 .fields = FLOOR_HAS(PRIORITY),
						 .priority = priority });
}

bool release(int side)
{
	return receive(side, (struct floor_msg){ .type = FLOOR_RELEASE });
}

bool speak(int side)
{
	return floor_audio(&rig.floor, side, rig.now_ms);
}

void speak_for(int side, int64_t ms)
{
	for (; ms > 0; ms -= 20) {
		assert_true(speak(side));
		advance(ms < 20 ? ms : 20);
	}
}

void set_emergency(int side, bool emergency)
{
	rig.parties.user[side].emergency = emergency;
	rig.parties.emergency = rig.parties.user[ANA].emergency || rig.parties.user[BEN].emergency;
	floor_update(&rig.floor, &rig.parties, rig.now_ms);
}

enum floor_result upgrade(int side)
{
	set_emergency(side, true);
	return floor_upgrade(&rig.floor, side, rig.now_ms);
}

void advance(int64_t ms)
{
	int64_t end_ms = rig.now_ms + ms;

	while (rig.floor.wake_ms <= end_ms) {
		assert_true(rig.floor.wake_ms >= rig.now_ms);
		rig.now_ms = rig.floor.wake_ms;
		floor_tick(&rig.floor, rig.now_ms);
	}
	rig.now_ms = end_ms;
}

void forget(void)
{
	rig.said[0] = '\0';
}
