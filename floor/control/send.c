/* The messages that the floor control server sends, and their fields (TS 24.380 8.2). */
#include "floor/control/states.h"

/*
 * The Floor Indicator, or 0 for none. The procedures ask for it only in an emergency, and the MCOP
 * client discards a Floor Deny or Revoke that has one.
 */
static uint16_t indicator_for(const struct floor *floor, int side, enum floor_type type)
{
	uint16_t queueing = floor->side[side].user.queueing ? FLOOR_INDICATOR_QUEUEING : 0;
	bool is_refusal = type == FLOOR_DENY || type == FLOOR_REVOKE;

	if (type == FLOOR_ACK || type == FLOOR_QUEUED_REQUESTS ||
	    (is_refusal && floor->settings.omit_indicator_in_deny_and_revoke))
		return 0;
	if (floor->emergency)
		return FLOOR_INDICATOR_EMERGENCY | queueing;
	return queueing && !is_refusal ? FLOOR_INDICATOR_NORMAL | queueing : 0;
}

static void send_to(struct floor *floor, int side, struct floor_msg msg)
{
	const struct floor_msg *question = floor->answering;

	if (question && floor->answering_side == side &&
	    (question->fields & FLOOR_HAS(TRACK_INFO))) {
		msg.fields |= FLOOR_HAS(TRACK_INFO);
		msg.track_info = question->track_info;
	}
	msg.indicator = indicator_for(floor, side, msg.type);
	if (msg.indicator)
		msg.fields |= FLOOR_HAS(INDICATOR);
	floor->output->send(floor, side, &msg);
}

/* Whole seconds, rounded down so that a client which keeps to them is never revoked. */
static uint16_t seconds_left(const struct floor *floor)
{
	int64_t ms = floor_timer_runs(floor, TIMER_T2)
			     ? floor->deadline_ms[TIMER_T2] - floor->now_ms
			     : floor->settings.t2_ms;

	if (ms < 1000)
		return 1;
	return ms / 1000 < UINT16_MAX ? (uint16_t)(ms / 1000) : UINT16_MAX;
}

void announce_granted(struct floor *floor, int side)
{
	struct floor_msg msg = {
		.type = FLOOR_GRANTED,
		.fields = FLOOR_HAS(DURATION) | FLOOR_HAS(PRIORITY) | FLOOR_HAS(SSRC),
		.duration_s = seconds_left(floor),
		.priority = floor->side[side].priority,
		.ssrc = floor->side[side].user.audio_ssrc,
	};

	send_to(floor, side, msg);
}

/* Never as "not provided": the MCOP client discards a Floor Taken that has the field. */
static void add_location(struct floor_msg *msg, const struct participant *talker)
{
	const struct location *location = &talker->location;

	if (location->len == 0 || !talker->user.shares_location || talker->user.privacy)
		return;
	msg->fields |= location->is_list ? FLOOR_HAS(LOCATIONS) : FLOOR_HAS(LOCATION);
	msg->location = (struct floor_bytes){ location->value, location->len };
	msg->locations = msg->location;
}

void announce_taken(struct floor *floor, int side)
{
	const struct participant *talker = &floor->side[floor->holder];
	struct participant *listener = &floor->side[side];
	struct floor_msg msg = {
		.type = FLOOR_TAKEN,
		.fields = FLOOR_HAS(PERMISSION) | FLOOR_HAS(SEQUENCE) | FLOOR_HAS(SSRC),
		.permission = !listener->user.receive_only || listener->user.emergency,
		.sequence = ++listener->sequence,
		.ssrc = talker->user.audio_ssrc,
	};

	if (!talker->user.privacy && talker->mcptt_id[0] != '\0') {
		msg.fields |= FLOOR_HAS(GRANTED_PARTY);
		msg.granted_party = floor_text(talker->mcptt_id);
	}
	add_location(&msg, talker);
	send_to(floor, side, msg);
}

void announce_idle(struct floor *floor, int side)
{
	struct floor_msg msg = {
		.type = FLOOR_IDLE,
		.fields = FLOOR_HAS(SEQUENCE),
		.sequence = ++floor->side[side].sequence,
	};

	send_to(floor, side, msg);
}

/* The phrase is optional, but the MCOP client crashes without one. */
void announce_deny(struct floor *floor, int side, enum floor_deny_cause cause)
{
	struct floor_msg msg = {
		.type = FLOOR_DENY,
		.fields = FLOOR_HAS(REJECT_CAUSE),
		.cause = cause,
		.phrase =
			floor_text(cause == FLOOR_DENY_RECEIVE_ONLY ? "Receive only"
								    : "Another user has the floor"),
	};

	send_to(floor, side, msg);
}

void announce_revoke(struct floor *floor, int side)
{
	struct floor_msg msg = {
		.type = FLOOR_REVOKE,
		.fields = FLOOR_HAS(REJECT_CAUSE),
		.cause = floor->side[side].revoke_cause,
	};

	send_to(floor, side, msg);
}

void announce_position(struct floor *floor, int side)
{
	bool queued = floor->queued == side;
	struct floor_msg msg = {
		.type = FLOOR_QUEUE_POSITION_INFO,
		.fields = FLOOR_HAS(QUEUE_INFO),
		.queue_position = queued ? 1 : FLOOR_POSITION_NOT_QUEUED,
		.queue_priority = queued ? floor->side[side].priority : 0,
	};

	send_to(floor, side, msg);
}

void announce_ack(struct floor *floor, int side, enum floor_type type)
{
	struct floor_msg msg = {
		.type = FLOOR_ACK,
		.fields = FLOOR_HAS(SOURCE) | FLOOR_HAS(MESSAGE_TYPE),
		.source = FLOOR_SOURCE_CONTROLLING,
		.acked_type = type,
	};

	send_to(floor, side, msg);
}

void announce_cancel_refused(struct floor *floor, int side)
{
	struct floor_msg msg = {
		.type = FLOOR_QUEUED_REQUESTS,
		.fields = FLOOR_HAS(QUEUED_PURPOSE) | FLOOR_HAS(QUEUED_RESULT),
		.queued_purpose = FLOOR_PURPOSE_CANCEL_RESULT,
		.queued_result = FLOOR_CANCEL_NOT_AUTHORIZED,
	};

	send_to(floor, side, msg);
}

void announce_state(struct floor *floor, int side)
{
	if (floor->holder == FLOOR_NOBODY)
		announce_idle(floor, side);
	else if (floor->holder != side)
		announce_taken(floor, side);
	else if (floor->state == G_PENDING_REVOKE)
		announce_revoke(floor, side);
	else
		announce_granted(floor, side);
}
