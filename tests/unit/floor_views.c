#include "tests/unit/floor_views.h"

#include <stdlib.h>

struct floor_views views;

static bool has_priority(int who)
{
	return rig.user[who].has_priority && !rig.settings.audio_cut_in;
}

static bool may_queue(int who)
{
	return rig.user[who].queueing && !rig.settings.audio_cut_in;
}

static int rank_of(int who)
{
	if (rig.user[who].emergency)
		return 3;
	if (rig.user[who].imminent_peril)
		return 2;
	return has_priority(who) && views.of[who].priority >= rig.settings.preempt_priority;
}

static bool is_ahead(int a, int b)
{
	if (rank_of(a) != rank_of(b))
		return rank_of(a) > rank_of(b);
	if (views.of[a].priority != views.of[b].priority)
		return views.of[a].priority > views.of[b].priority;
	return views.of[a].arrival < views.of[b].arrival;
}

static int compare_waiting(const void *left, const void *right)
{
	int a = *(const int *)left;
	int b = *(const int *)right;

	return is_ahead(b, a) - is_ahead(a, b);
}

static int first_waiting(void)
{
	int first = NOBODY;

	for (int who = 0; who < rig.size; who++) {
		if (views.of[who].waits && (first == NOBODY || is_ahead(who, first)))
			first = who;
	}
	return first;
}

bool views_is_locked_out(int who)
{
	if (rig.settings.broadcast && !rig.user[who].initiator)
		return true;
	return rig.user[who].receive_only && !rig.user[who].emergency;
}

static void stop_waiting(struct member_view *view)
{
	view->waits = false;
	view->asked_position = false;
}

static void on_granted(int who, const struct floor_msg *msg)
{
	struct member_view *view = &views.of[who];

	if (!view->granted) {
		REQUIRE(!views_is_locked_out(who));
		REQUIRE(first_waiting() == (view->waits ? who : NOBODY));
		REQUIRE(!view->waits || msg->priority == view->priority);
	}
	stop_waiting(view);
	view->granted = true;
	view->revoked_ms = 0;
	view->was_told = true;
	view->talker = who;
}

static void on_taken_or_idle(int who, const struct floor_msg *msg)
{
	struct member_view *view = &views.of[who];

	REQUIRE(!view->has_sequence || msg->sequence == (uint16_t)(view->sequence + 1));
	view->has_sequence = true;
	view->sequence = msg->sequence;
	view->granted = false;
	view->was_told = true;
	view->talker = msg->type == FLOOR_TAKEN ? (int)(msg->ssrc - RIG_SSRC_OF_ANA) : NOBODY;
	if (msg->type == FLOOR_TAKEN)
		REQUIRE(views.of[view->talker].granted); /* Floor Granted came first */
	else
		REQUIRE(!view->waits);
}

static void on_deny(int who, const struct floor_msg *msg)
{
	if (msg->cause == FLOOR_DENY_RECEIVE_ONLY)
		REQUIRE(views_is_locked_out(who));
	else if (msg->cause == FLOOR_DENY_ONLY_ONE_PARTICIPANT)
		REQUIRE(views_count_joined() == 1);
	else if (msg->cause == FLOOR_DENY_RETRY_AFTER)
		REQUIRE(views.of[who].requests * (unsigned)rig.size > 8000);
	else if (rig.settings.audio_cut_in)
		REQUIRE(rank_of(views_talker()) > rank_of(who));
	else
		REQUIRE(!rig.user[who].queueing && views_talker() != NOBODY);
	stop_waiting(&views.of[who]);
}

static void on_revoke(int who, const struct floor_msg *msg)
{
	struct member_view *view = &views.of[who];

	REQUIRE(view->granted == (msg->cause != FLOOR_REVOKE_NO_PERMISSION));
	if (!view->granted || view->revoked_ms)
		return;
	view->revoked_ms = rig.now_ms;
	if (msg->cause == FLOOR_REVOKE_PREEMPTED)
		REQUIRE(first_waiting() != NOBODY &&
			rank_of(first_waiting()) + rig.settings.audio_cut_in > rank_of(who));
}

static void on_send(int who, const struct floor_msg *msg)
{
	REQUIRE(views.of[who].joined);
	if (msg->type != FLOOR_ACK && msg->type != FLOOR_QUEUED_REQUESTS) {
		REQUIRE(!(msg->indicator & FLOOR_INDICATOR_EMERGENCY) == !rig.mode.emergency);
		REQUIRE(!(msg->indicator & FLOOR_INDICATOR_BROADCAST) == !rig.settings.broadcast);
		REQUIRE(!(msg->indicator & FLOOR_INDICATOR_IMMINENT_PERIL) ==
			(rig.mode.emergency || !rig.mode.imminent_peril));
	}
	if (msg->type == FLOOR_TAKEN)
		REQUIRE(msg->permission == !views_is_locked_out(who));
	if (msg->type == FLOOR_GRANTED) {
		on_granted(who, msg);
	} else if (msg->type == FLOOR_TAKEN || msg->type == FLOOR_IDLE) {
		on_taken_or_idle(who, msg);
	} else if (msg->type == FLOOR_DENY) {
		on_deny(who, msg);
	} else if (msg->type == FLOOR_REVOKE) {
		on_revoke(who, msg);
	} else if (msg->type == FLOOR_QUEUE_POSITION_INFO) {
		views.of[who].position = msg->queue_position;
		views.of[who].position_is_new = views.of[who].waits;
		REQUIRE(views.of[who].waits == (msg->queue_position != FLOOR_POSITION_NOT_QUEUED));
	}
}

void views_reset(int seed)
{
	views = (struct floor_views){ .seed = seed };
	for (int who = 0; who < rig.size; who++)
		views.of[who].joined = true;
	rig.on_send = on_send;
}

int views_count_joined(void)
{
	int count = 0;

	for (int who = 0; who < rig.size; who++)
		count += views.of[who].joined;
	return count;
}

int views_talker(void)
{
	for (int who = 0; who < rig.size; who++) {
		if (views.of[who].granted)
			return who;
	}
	return NOBODY;
}

static void note_request(int who, uint8_t priority)
{
	struct member_view *view = &views.of[who];

	if (view->granted || (view->waits && view->priority == priority))
		return;
	view->waits = true;
	view->priority = priority;
	view->arrival = ++views.arrivals;
}

void views_note_message(int who, const struct floor_msg *msg)
{
	const struct floor_user *user = &rig.user[who];
	struct member_view *view = &views.of[who];
	uint8_t limit =
		has_priority(who) && (msg->fields & FLOOR_HAS(PRIORITY)) ? user->max_priority : 0;

	if (msg->type == FLOOR_REQUEST) {
		view->requests++;
		note_request(who, msg->priority < limit ? msg->priority : limit);
	} else if (msg->type == FLOOR_QUEUE_POSITION_REQUEST) {
		view->asked_position = view->waits;
	} else if (msg->type == FLOOR_RELEASE) {
		stop_waiting(view);
		if (view->granted)
			view->released_ms = rig.now_ms;
	}
}

void views_note_emergency(int who, bool emergency)
{
	if (rig.user[who].emergency != emergency)
		views.of[who].arrival = ++views.arrivals;
}

void views_note_upgrade(int who)
{
	note_request(who, views.of[who].waits ? views.of[who].priority : 0);
}

static void check_queue(int talker)
{
	int waiting[RIG_MEMBERS_MAX];
	int count = 0;

	for (int who = 0; who < rig.size; who++) {
		if (views.of[who].waits)
			waiting[count++] = who;
	}
	if (count == 0)
		return;
	qsort(waiting, (size_t)count, sizeof(*waiting), compare_waiting);
	REQUIRE(talker != NOBODY && !rig.settings.audio_cut_in);
	REQUIRE(rank_of(waiting[0]) <= rank_of(talker) || views.of[talker].revoked_ms);
	for (int at = 0; at < count; at++) {
		int who = waiting[at];
		struct member_view *view = &views.of[who];

		REQUIRE(!views_is_locked_out(who));
		REQUIRE(may_queue(who) || views.of[talker].revoked_ms);
		if (view->position_is_new || (view->asked_position && may_queue(who)))
			REQUIRE(view->position == (at < 253 ? at + 1 : FLOOR_POSITION_UNKNOWN));
		view->position_is_new = false;
	}
}

void views_check(void)
{
	int talker = views_talker();

	REQUIRE(talker == holder());
	if (talker != NOBODY && views.of[talker].revoked_ms)
		REQUIRE(rig.now_ms <= views.of[talker].revoked_ms + rig.settings.t3_ms);
	for (int who = 0; who < rig.size; who++) {
		const struct member_view *view = &views.of[who];

		REQUIRE(view->granted == (who == talker));
		if (view->joined && rig.floor.state != G_RESTORING)
			REQUIRE(view->was_told && view->talker == talker);
	}
	check_queue(talker);
}
