/* The floor machine's inputs and timers. */
#include <string.h>

#include "floor/control/states.h"

void floor_timer_start(struct floor *floor, enum floor_timer timer, uint32_t ms)
{
	int64_t deadline_ms = floor->now_ms + ms;

	floor->deadline_ms[timer] = deadline_ms;
	if (deadline_ms < floor->wake_ms)
		floor->wake_ms = deadline_ms;
}

void floor_timer_stop(struct floor *floor, enum floor_timer timer)
{
	floor->deadline_ms[timer] = FLOOR_NEVER;
}

bool floor_timer_runs(const struct floor *floor, enum floor_timer timer)
{
	return floor->deadline_ms[timer] != FLOOR_NEVER;
}

static void set_parties(struct floor *floor, const struct floor_parties *parties)
{
	floor->emergency = parties->emergency;
	floor->inactivity = parties->inactivity;
	for (int side = 0; side < FLOOR_SIDES; side++) {
		floor->side[side].user = parties->user[side];
		floor->side[side].mcptt_id = parties->mcptt_id[side];
	}
}

void floor_init(struct floor *floor, const struct floor_settings *settings,
		const struct floor_parties *parties, const struct floor_output *output)
{
	*floor = (struct floor){
		.output = output,
		.settings = *settings,
		.holder = FLOOR_NOBODY,
		.queued = FLOOR_NOBODY,
		.wake_ms = FLOOR_NEVER,
	};
	for (enum floor_timer timer = 0; timer < TIMER_COUNT; timer++)
		floor_timer_stop(floor, timer);
	set_parties(floor, parties);
}

void floor_start(struct floor *floor, int holder, int64_t now_ms)
{
	floor->now_ms = now_ms;
	if (holder != FLOOR_NOBODY)
		floor->output->count(floor, FLOOR_STAT_REQUESTED, holder, 0);
	general_start(floor, holder, false);
}

void floor_restore(struct floor *floor, int holder, const uint16_t sequence[FLOOR_SIDES],
		   int64_t now_ms)
{
	floor->now_ms = now_ms;
	for (int side = 0; side < FLOOR_SIDES; side++)
		floor->side[side].sequence = sequence[side];
	general_start(floor, holder, true);
}

void floor_update(struct floor *floor, const struct floor_parties *parties, int64_t now_ms)
{
	floor->now_ms = now_ms;
	set_parties(floor, parties);
	general_handle(floor, G_ON_UPDATE, (struct floor_event){ .side = FLOOR_NOBODY });
}

enum floor_result floor_upgrade(struct floor *floor, int side, int64_t now_ms)
{
	struct floor_event event = { .side = side };

	if (floor->queued == side) {
		event.priority = floor->side[side].priority;
		event.location = &floor->side[side].location;
	}
	floor->now_ms = now_ms;
	floor->output->count(floor, FLOOR_STAT_REQUESTED, side, 0);
	general_handle(floor, G_ON_UPGRADE, event);
	if (floor->holder == side && floor->state == G_TAKEN)
		return FLOOR_RESULT_GRANTED;
	if (floor->queued != side)
		return FLOOR_RESULT_DENIED;
	return floor->state == G_PENDING_REVOKE ? FLOOR_RESULT_PENDING : FLOOR_RESULT_QUEUED;
}

/* 6.3.5.4.4 step 1a. The Floor Indicator plays no part: emergencies come from call control. */
static uint8_t priority_of(const struct floor_user *user, const struct floor_msg *msg)
{
	if (!user->has_priority || !(msg->fields & FLOOR_HAS(PRIORITY)))
		return 0;
	return msg->priority < user->max_priority ? msg->priority : user->max_priority;
}

static struct location location_of(const struct floor_msg *msg)
{
	struct location location = { .is_list = msg->fields & FLOOR_HAS(LOCATIONS) };
	struct floor_bytes field = location.is_list ? msg->locations : msg->location;
	size_t type_at = location.is_list ? 1 : 0; /* a list starts with its count */

	if (field.len > type_at && field.len <= sizeof(location.value) &&
	    field.data[type_at] != FLOOR_LOCATION_NOT_PROVIDED) {
		location.len = (uint8_t)field.len;
		memcpy(location.value, field.data, field.len);
	}
	return location;
}

static bool request(struct floor *floor, int side, const struct floor_msg *msg)
{
	struct location location = location_of(msg);
	struct floor_event event = { .side = side,
				     .priority = priority_of(&floor->side[side].user, msg),
				     .location = &location };

	floor->output->count(floor, FLOOR_STAT_REQUESTED, side, 0);
	return participant_handle(floor, U_ON_REQUEST, event);
}

/* 6.3.4.3.7 and 6.3.4.3.8, and the same in the other states. */
static bool control_flow(struct floor *floor, int side, const struct floor_msg *msg)
{
	if (!(msg->fields & FLOOR_HAS(MEDIA_FLOW)))
		return false;
	floor->side[side].declines_audio = !(msg->media_flow & FLOOR_MEDIA_FLOW_RESUME);
	return true;
}

static bool dispatch(struct floor *floor, int side, const struct floor_msg *msg)
{
	struct floor_event event = { .side = side };

	if (msg->ack_wanted &&
	    (msg->type == FLOOR_RELEASE || msg->type == FLOOR_MEDIA_FLOW_CONTROL ||
	     msg->type == FLOOR_QUEUED_REQUESTS))
		announce_ack(floor, side, msg->type);
	switch (msg->type) {
	case FLOOR_REQUEST:
		return request(floor, side, msg);
	case FLOOR_RELEASE:
		return participant_handle(floor, U_ON_RELEASE, event);
	case FLOOR_QUEUE_POSITION_REQUEST:
		return participant_handle(floor, U_ON_POSITION_REQUEST, event);
	case FLOOR_QUEUED_REQUESTS:
		return (msg->fields & FLOOR_HAS(QUEUED_PURPOSE)) &&
		       msg->queued_purpose == FLOOR_PURPOSE_CANCEL_REQUEST &&
		       participant_handle(floor, U_ON_CANCEL_REQUEST, event);
	case FLOOR_MEDIA_FLOW_CONTROL:
		return control_flow(floor, side, msg);
	case FLOOR_ACK:
		return true; /* we ask for none, but clients send it to keep a NAT open */
	default:
		return false;
	}
}

bool floor_message(struct floor *floor, int side, const struct floor_msg *msg, int64_t now_ms)
{
	floor->now_ms = now_ms;
	floor->answering = msg;
	floor->answering_side = side;

	bool understood = dispatch(floor, side, msg);

	floor->answering = NULL;
	return understood;
}

bool floor_audio(struct floor *floor, int side, int64_t now_ms)
{
	const struct participant *participant = &floor->side[side];

	floor->now_ms = now_ms;
	participant_handle(floor, U_ON_AUDIO, (struct floor_event){ .side = side });
	if (floor->holder != FLOOR_NOBODY)
		return floor->holder == side;
	return participant->may_finish && now_ms < participant->grace_end_ms;
}

void floor_remind(struct floor *floor, int side, int64_t now_ms)
{
	floor->now_ms = now_ms;
	if (floor->state != G_RESTORING)
		announce_state(floor, side);
}

static enum floor_timer first_timer(const struct floor *floor)
{
	enum floor_timer first = 0;

	for (enum floor_timer timer = 1; timer < TIMER_COUNT; timer++) {
		if (floor->deadline_ms[timer] < floor->deadline_ms[first])
			first = timer;
	}
	return first;
}

static void expire(struct floor *floor, enum floor_timer timer)
{
	static const enum general_event events[TIMER_T8] = {
		[TIMER_RESUME] = G_ON_RESUME_TIMER,
		[TIMER_T1] = G_ON_T1,
		[TIMER_T2] = G_ON_T2,
		[TIMER_T3] = G_ON_T3,
		[TIMER_T4] = G_ON_T4,
		[TIMER_T7] = G_ON_T7,
		[TIMER_T20] = G_ON_T20,
	};

	floor_timer_stop(floor, timer);
	if (timer < TIMER_T8)
		general_handle(floor, events[timer], (struct floor_event){ .side = floor->holder });
	else
		participant_handle(floor, U_ON_T8,
				   (struct floor_event){ .side = (int)timer - TIMER_T8 });
}

void floor_tick(struct floor *floor, int64_t now_ms)
{
	enum floor_timer timer;

	floor->now_ms = now_ms;
	while (floor->deadline_ms[timer = first_timer(floor)] <= now_ms)
		expire(floor, timer);
	floor->wake_ms = floor->deadline_ms[timer];
}
