#include "tests/unit/floor_rig.h"

#include <stdio.h>
#include <string.h>

#include "floor/control/queue.h"
#include "lib/base/util.h"

struct rig rig;

static const char *name_of(int who)
{
	static const char *const names[] = { "ana", "ben", "cai", "dev", "eva" };

	return (size_t)who < ARRAY_LEN(names) ? names[who] : "other";
}

static const char *mcptt_id_of(int who)
{
	static char ids[RIG_MEMBERS_MAX][32];

	if (who <= EVA)
		snprintf(ids[who], sizeof(ids[who]), "sip:%s@example.org", name_of(who));
	else
		snprintf(ids[who], sizeof(ids[who]), "sip:%d@example.org", who);
	return ids[who];
}

static int index_of(const struct floor_member *member)
{
	return member ? (int)(member - rig.member) : NOBODY;
}

static struct floor_member *member_at(int who)
{
	return who == NOBODY ? NULL : &rig.member[who];
}

/* What does not fit is left out. */
static void say(const char *who, const char *what, int number)
{
	size_t len = rig.said_len;
	char suffix[16] = "";

	if (len + 1 == sizeof(rig.said))
		return;
	if (number >= 0)
		snprintf(suffix, sizeof(suffix), "/%d", number);
	snprintf(rig.said + len, sizeof(rig.said) - len, "%s%s:%s%s", len ? " " : "", who, what,
		 suffix);
	rig.said_len += strlen(rig.said + len);
}

static void on_send(UNUSED struct floor *floor, struct floor_member *to, struct floor_msg *msg)
{
	int who = index_of(to);
	uint8_t packet[FLOOR_MSG_MAX];

	assert_int_not_equal(floor_msg_write(msg, packet, sizeof(packet)), 0);
	rig.last[who] = *msg;
	if (msg->type == FLOOR_QUEUE_POSITION_INFO)
		say(name_of(who), "position", msg->queue_position);
	else
		say(name_of(who), floor_type_name(msg->type),
		    msg->fields & FLOOR_HAS(REJECT_CAUSE) ? msg->cause : -1);
	if (rig.on_send)
		rig.on_send(who, msg);
}

static void on_count(UNUSED struct floor *floor, enum floor_stat stat, struct floor_member *member,
		     UNUSED unsigned cause)
{
	assert_non_null(member);
	rig.counts[stat]++;
}

static void on_state(UNUSED struct floor *floor, UNUSED struct floor_member *member,
		     const char *from, const char *to)
{
	assert_non_null(from);
	assert_non_null(to);
}

static void on_inactive(UNUSED struct floor *floor)
{
	say("call", "inactive", -1);
}

static void on_revoke_ignored(UNUSED struct floor *floor, struct floor_member *member)
{
	say("ignored_by", name_of(index_of(member)), -1);
}

static const struct floor_output output = {
	on_send, on_count, on_state, on_inactive, on_revoke_ignored,
};

int rig_reset(UNUSED void **state)
{
	rig = (struct rig){ .settings = FLOOR_SETTINGS_DEFAULT, .size = 2, .now_ms = 5000 };
	rig.settings.c7 = 1;
	for (int who = 0; who < RIG_MEMBERS_MAX; who++)
		rig.user[who] =
			(struct floor_user){ .queueing = true,
					     .has_priority = true,
					     .max_priority = 255,
					     .audio_ssrc = RIG_SSRC_OF_ANA + (uint32_t)who };
	return 0;
}

static void join_with(int who, uint16_t sequence)
{
	floor_join(&rig.floor, &rig.member[who], &rig.user[who], mcptt_id_of(who), sequence,
		   rig.now_ms);
}

static void init_floor(void)
{
	floor_init(&rig.floor, &rig.settings, &output);
	update();
}

void rig_start(int talker)
{
	init_floor();
	for (int who = 0; who < rig.size; who++)
		join(who);
	floor_start(&rig.floor, member_at(talker), rig.now_ms);
}

void rig_restore(int talker)
{
	init_floor();
	for (int who = 0; who < rig.size; who++)
		join_with(who, who == BEN ? UINT16_MAX : 1000);
	floor_restore(&rig.floor, member_at(talker), rig.now_ms);
}

void rig_begin(int talker)
{
	rig_start(talker);
	forget();
}

void join(int who)
{
	join_with(who, 0);
}

void leave(int who)
{
	floor_leave(&rig.floor, &rig.member[who], rig.now_ms);
	memset(&rig.member[who], 0xa5, sizeof(rig.member[who]));
}

int holder(void)
{
	return index_of(rig.floor.holder);
}

int first_queued(void)
{
	return index_of(floor_queue_first(&rig.floor));
}

bool receive(int who, struct floor_msg msg)
{
	return floor_message(&rig.floor, &rig.member[who], &msg, rig.now_ms);
}

bool press(int who, uint8_t priority)
{
	return receive(who, (struct floor_msg){ .type = FLOOR_REQUEST,
						.fields = FLOOR_HAS(PRIORITY),
						.priority = priority });
}

bool release(int who)
{
	return receive(who, (struct floor_msg){ .type = FLOOR_RELEASE });
}

bool ask_position(int who)
{
	return receive(who, (struct floor_msg){ .type = FLOOR_QUEUE_POSITION_REQUEST });
}

void resend_state(int who)
{
	floor_resend_state(&rig.floor, &rig.member[who], rig.now_ms);
}

bool speak(int who)
{
	return floor_audio(&rig.floor, &rig.member[who], rig.now_ms);
}

void speak_for(int who, int64_t ms)
{
	for (; ms > 0; ms -= 20) {
		assert_true(speak(who));
		advance(ms < 20 ? ms : 20);
	}
}

void update(void)
{
	floor_update(&rig.floor, rig.mode, rig.now_ms);
}

void set_emergency(int who, bool emergency)
{
	rig.user[who].emergency = emergency;
	rig.mode.emergency = false;
	for (int i = 0; i < RIG_MEMBERS_MAX; i++)
		rig.mode.emergency |= rig.user[i].emergency;
	floor_set_user(&rig.floor, &rig.member[who], &rig.user[who]);
	update();
}

enum floor_result upgrade(int who)
{
	set_emergency(who, true);
	return floor_upgrade(&rig.floor, &rig.member[who], rig.now_ms);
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
	rig.said_len = 0;
}
