/* The messages that the floor control server sends, and their fields (TS 24.380 8.2). */
#include "floor/control/send.h"

#include "floor/control/timers.h"

/* The bits that say what kind of call this is, or 0 for a normal one. */
static uint16_t call_indicator(const struct floor *floor)
{
	uint16_t broadcast = floor->settings.broadcast ? FLOOR_INDICATOR_BROADCAST : 0;

	if (floor->mode.emergency)
		return broadcast | FLOOR_INDICATOR_EMERGENCY;
	return floor->mode.imminent_peril ? broadcast | FLOOR_INDICATOR_IMMINENT_PERIL : broadcast;
}

/*
 * The Floor Indicator, or 0 for none. The procedures do not ask for it in a normal call, and the
 * MCOP client discards a Floor Deny or Revoke that has one.
 */
static uint16_t indicator_for(const struct floor *floor, const struct floor_member *member,
			      enum floor_type type)
{
	uint16_t call = call_indicator(floor);
	uint16_t queueing = member->user.queueing ? FLOOR_INDICATOR_QUEUEING : 0;
	bool is_refusal = type == FLOOR_DENY || type == FLOOR_REVOKE;

	if (type == FLOOR_ACK || type == FLOOR_QUEUED_REQUESTS ||
	    (is_refusal && floor->settings.omit_indicator_in_deny_and_revoke))
		return 0;
	if (call)
		return call | queueing;
	return queueing && !is_refusal ? FLOOR_INDICATOR_NORMAL | queueing : 0;
}

static void send_to(struct floor *floor, struct floor_member *member, struct floor_msg msg)
{
	const struct floor_msg *received = floor->answering;

	if (member->user.no_floor_control)
		return;
	if (received && floor->answering_member == member &&
	    (received->fields & FLOOR_HAS(TRACK_INFO))) {
		msg.fields |= FLOOR_HAS(TRACK_INFO);
		msg.track_info = received->track_info;
	}
	msg.indicator = indicator_for(floor, member, msg.type);
	if (msg.indicator)
		msg.fields |= FLOOR_HAS(INDICATOR);
	floor->output->send(floor, member, &msg);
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

void floor_send_granted(struct floor *floor, struct floor_member *member)
{
	struct floor_msg msg = {
		.type = FLOOR_GRANTED,
		.fields = FLOOR_HAS(DURATION) | FLOOR_HAS(PRIORITY) | FLOOR_HAS(SSRC),
		.duration_s = seconds_left(floor),
		.priority = member->request.priority,
		.ssrc = member->user.audio_ssrc,
	};

	send_to(floor, member, msg);
}

/* Never as "not provided": the MCOP client discards a Floor Taken that has the field. */
static void add_location(struct floor_msg *msg, const struct floor_member *talker)
{
	const struct floor_location *location = &talker->request.location;

	if (location->len == 0 || !talker->user.shares_location || talker->user.privacy)
		return;
	msg->fields |= location->is_list ? FLOOR_HAS(LOCATIONS) : FLOOR_HAS(LOCATION);
	msg->location = (struct floor_bytes){ location->value, location->len };
	msg->locations = msg->location;
}

static void send_taken(struct floor *floor, struct floor_member *member)
{
	const struct floor_member *talker = floor->holder;
	struct floor_msg msg = {
		.type = FLOOR_TAKEN,
		.fields = FLOOR_HAS(PERMISSION) | FLOOR_HAS(SEQUENCE) | FLOOR_HAS(SSRC),
		.permission = floor_user_may_talk(&member->user),
		.sequence = ++member->sequence,
		.ssrc = talker->user.audio_ssrc,
	};

	if (!talker->user.privacy && talker->mcptt_id[0] != '\0') {
		msg.fields |= FLOOR_HAS(GRANTED_PARTY);
		msg.granted_party = floor_text(talker->mcptt_id);
	}
	add_location(&msg, talker);
	send_to(floor, member, msg);
}

static void send_idle(struct floor *floor, struct floor_member *member)
{
	struct floor_msg msg = {
		.type = FLOOR_IDLE,
		.fields = FLOOR_HAS(SEQUENCE),
		.sequence = ++member->sequence,
	};

	send_to(floor, member, msg);
}

/* The phrase is optional, but the MCOP client crashes without one. */
static const char *deny_phrase(enum floor_deny_cause cause)
{
	switch (cause) {
	case FLOOR_DENY_RECEIVE_ONLY:
		return "Receive only";
	case FLOOR_DENY_ONLY_ONE_PARTICIPANT:
		return "Only one participant";
	case FLOOR_DENY_RETRY_AFTER:
		return "Too many requests";
	default:
		return "Another user has the floor";
	}
}

void floor_send_deny(struct floor *floor, struct floor_member *member, enum floor_deny_cause cause)
{
	struct floor_msg msg = {
		.type = FLOOR_DENY,
		.fields = FLOOR_HAS(REJECT_CAUSE),
		.cause = cause,
		.phrase = floor_text(deny_phrase(cause)),
	};

	send_to(floor, member, msg);
}

void floor_send_revoke(struct floor *floor, struct floor_member *member)
{
	struct floor_msg msg = {
		.type = FLOOR_REVOKE,
		.fields = FLOOR_HAS(REJECT_CAUSE),
		.cause = member->revoke_cause,
	};

	send_to(floor, member, msg);
}

void floor_send_position(struct floor *floor, struct floor_member *member, uint8_t position)
{
	struct floor_msg msg = {
		.type = FLOOR_QUEUE_POSITION_INFO,
		.fields = FLOOR_HAS(QUEUE_INFO),
		.queue_position = position,
		.queue_priority =
			position == FLOOR_POSITION_NOT_QUEUED ? 0 : member->request.priority,
	};

	send_to(floor, member, msg);
}

void floor_send_ack(struct floor *floor, struct floor_member *member, enum floor_type type)
{
	struct floor_msg msg = {
		.type = FLOOR_ACK,
		.fields = FLOOR_HAS(SOURCE) | FLOOR_HAS(MESSAGE_TYPE),
		.source = FLOOR_SOURCE_CONTROLLING,
		.acked_type = type,
	};

	send_to(floor, member, msg);
}

void floor_send_cancel_refused(struct floor *floor, struct floor_member *member)
{
	struct floor_msg msg = {
		.type = FLOOR_QUEUED_REQUESTS,
		.fields = FLOOR_HAS(QUEUED_PURPOSE) | FLOOR_HAS(QUEUED_RESULT),
		.queued_purpose = FLOOR_PURPOSE_CANCEL_RESULT,
		.queued_result = FLOOR_CANCEL_NOT_AUTHORIZED,
	};

	send_to(floor, member, msg);
}

void floor_send_state(struct floor *floor, struct floor_member *member)
{
	if (!floor->holder)
		send_idle(floor, member);
	else if (floor->holder != member)
		send_taken(floor, member);
	else if (floor->state == G_PENDING_REVOKE)
		floor_send_revoke(floor, member);
	else
		floor_send_granted(floor, member);
}

void floor_set_sequence(struct floor_member *member, uint16_t sequence)
{
	member->sequence = sequence;
}
