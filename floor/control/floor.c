/* Hands each input to the machine that it is for. */
#include "floor/control/floor.h"

#include <string.h>

#include "floor/control/general.h"
#include "floor/control/participant.h"
#include "floor/control/queue.h"
#include "floor/control/send.h"
#include "floor/control/timers.h"

void floor_init(struct floor *floor, const struct floor_settings *settings,
		const struct floor_output *output)
{
	*floor = (struct floor){ .output = output, .settings = *settings };
	if (settings->audio_cut_in)
		floor->settings.t3_ms = 0; /* 6.3.4.5.1 */
	TAILQ_INIT(&floor->members);
	floor_timers_init(floor);
	floor_queue_init(&floor->queue);
}

/* An event from call control. */
static void handle(struct floor *floor, enum general_event type, struct floor_event event,
		   int64_t now_ms)
{
	floor->now_ms = now_ms;
	floor_general_handle(floor, type, event);
	floor_queue_report_moves(floor);
}

/* The user, less what this call does not let it have. */
static struct floor_user user_in_call(const struct floor *floor, struct floor_user user)
{
	if (floor->settings.audio_cut_in)
		user.queueing = user.has_priority = false;
	if (user.no_floor_control || (floor->settings.broadcast && !user.initiator)) {
		user.receive_only = true;
		user.emergency = false;
	}
	return user;
}

void floor_join(struct floor *floor, struct floor_member *member, const struct floor_user *user,
		const char *mcptt_id, uint16_t sequence, int64_t now_ms)
{
	*member = (struct floor_member){ .user = user_in_call(floor, *user),
					 .mcptt_id = mcptt_id,
					 .join_number = floor->joins++ };
	floor_set_sequence(member, sequence);
	TAILQ_INSERT_TAIL(&floor->members, member, link);
	floor->member_count++;
	handle(floor, G_ON_JOIN, (struct floor_event){ .member = member }, now_ms);
}

void floor_leave(struct floor *floor, struct floor_member *member, int64_t now_ms)
{
	TAILQ_REMOVE(&floor->members, member, link);
	floor->member_count--;
	floor_t8_stop(floor, member);
	floor_queue_remove(floor, member);
	handle(floor, G_ON_LEAVE, (struct floor_event){ .member = member }, now_ms);
}

void floor_set_user(struct floor *floor, struct floor_member *member, const struct floor_user *user)
{
	member->user = user_in_call(floor, *user);
	if (member->queue_entry.is_queued)
		floor_queue_put(floor, member);
}

void floor_update(struct floor *floor, struct floor_mode mode, int64_t now_ms)
{
	floor->mode = mode;
	handle(floor, G_ON_UPDATE, (struct floor_event){ 0 }, now_ms);
}

void floor_start(struct floor *floor, struct floor_member *requester, int64_t now_ms)
{
	floor->now_ms = now_ms;
	if (requester)
		floor->output->count(floor, FLOOR_STAT_REQUESTED, requester, 0);
	floor_general_start(floor, requester);
}

void floor_restore(struct floor *floor, struct floor_member *holder, int64_t now_ms)
{
	floor->now_ms = now_ms;
	floor_general_restore(floor, holder);
}

enum floor_result floor_upgrade(struct floor *floor, struct floor_member *member, int64_t now_ms)
{
	struct floor_request request = { 0 };

	if (member->queue_entry.is_queued)
		request = member->request;
	floor->output->count(floor, FLOOR_STAT_REQUESTED, member, 0);
	handle(floor, G_ON_UPGRADE, (struct floor_event){ member, &request }, now_ms);
	if (floor->holder == member && floor->state == G_TAKEN)
		return FLOOR_RESULT_GRANTED;
	if (floor_queue_first(floor) == member && floor->state == G_PENDING_REVOKE)
		return FLOOR_RESULT_PENDING;
	return member->queue_entry.is_queued ? FLOOR_RESULT_QUEUED : FLOOR_RESULT_DENIED;
}

/* 6.3.5.4.4 step 1a. The Floor Indicator plays no part: emergencies come from call control. */
static uint8_t priority_of(const struct floor_user *user, const struct floor_msg *msg)
{
	if (!user->has_priority || !(msg->fields & FLOOR_HAS(PRIORITY)))
		return 0;
	return msg->priority < user->max_priority ? msg->priority : user->max_priority;
}

static struct floor_location location_of(const struct floor_msg *msg)
{
	struct floor_location location = { .is_list = msg->fields & FLOOR_HAS(LOCATIONS) };
	struct floor_bytes field = location.is_list ? msg->locations : msg->location;
	size_t type_at = location.is_list ? 1 : 0; /* a list starts with its count */

	if (field.len > type_at && field.len <= sizeof(location.value) &&
	    field.data[type_at] != FLOOR_LOCATION_NOT_PROVIDED) {
		location.len = (uint8_t)field.len;
		memcpy(location.value, field.data, field.len);
	}
	return location;
}

/* Through the member's machine, and on to the general one if that says so. */
static bool receive(struct floor *floor, enum participant_input input, enum general_event type,
		    struct floor_event event)
{
	enum participant_outcome outcome = floor_participant_receive(floor, event.member, input);

	if (outcome == U_PASS_UP)
		floor_general_handle(floor, type, event);
	return outcome != U_DISCARDED;
}

static bool receive_request(struct floor *floor, struct floor_member *member,
			    const struct floor_msg *msg)
{
	struct floor_request request = { priority_of(&member->user, msg), location_of(msg) };

	floor->output->count(floor, FLOOR_STAT_REQUESTED, member, 0);
	return receive(floor, U_ON_REQUEST, G_ON_REQUEST, (struct floor_event){ member, &request });
}

/* 6.3.4.3.7 and 6.3.4.3.8, and the same in the other states. */
static bool control_flow(struct floor_member *member, const struct floor_msg *msg)
{
	if (!(msg->fields & FLOOR_HAS(MEDIA_FLOW)))
		return false;
	member->declines_audio = !(msg->media_flow & FLOOR_MEDIA_FLOW_RESUME);
	return true;
}

static bool dispatch(struct floor *floor, struct floor_member *member, const struct floor_msg *msg)
{
	if (msg->ack_wanted &&
	    (msg->type == FLOOR_RELEASE || msg->type == FLOOR_MEDIA_FLOW_CONTROL ||
	     msg->type == FLOOR_QUEUED_REQUESTS))
		floor_send_ack(floor, member, msg->type);
	switch (msg->type) {
	case FLOOR_REQUEST:
		return receive_request(floor, member, msg);
	case FLOOR_RELEASE:
		return receive(floor, U_ON_RELEASE, G_ON_RELEASE,
			       (struct floor_event){ .member = member });
	case FLOOR_QUEUE_POSITION_REQUEST:
		return floor_participant_receive(floor, member, U_ON_POSITION_REQUEST) == U_HANDLED;
	case FLOOR_QUEUED_REQUESTS:
		return (msg->fields & FLOOR_HAS(QUEUED_PURPOSE)) &&
		       msg->queued_purpose == FLOOR_PURPOSE_CANCEL_REQUEST &&
		       floor_participant_receive(floor, member, U_ON_CANCEL_REQUEST) == U_HANDLED;
	case FLOOR_MEDIA_FLOW_CONTROL:
		return control_flow(member, msg);
	case FLOOR_ACK:
		return true; /* we ask for none, but clients send it to keep a NAT open */
	default:
		return false;
	}
}

bool floor_message(struct floor *floor, struct floor_member *member, const struct floor_msg *msg,
		   int64_t now_ms)
{
	floor->now_ms = now_ms;
	floor->answering = msg;
	floor->answering_member = member;

	bool understood = dispatch(floor, member, msg);

	floor->answering = NULL;
	floor->answering_member = NULL;
	floor_queue_report_moves(floor);
	return understood;
}

bool floor_audio(struct floor *floor, struct floor_member *member, int64_t now_ms)
{
	if (member->user.no_floor_control)
		return false;
	floor->now_ms = now_ms;
	receive(floor, U_ON_AUDIO, G_ON_AUDIO, (struct floor_event){ .member = member });
	if (floor->holder)
		return floor->holder == member;
	return member->may_finish && now_ms < member->grace_end_ms;
}

void floor_resend_state(struct floor *floor, struct floor_member *member, int64_t now_ms)
{
	floor->now_ms = now_ms;
	if (floor->state != G_RESTORING)
		floor_send_state(floor, member);
}

void floor_tick(struct floor *floor, int64_t now_ms)
{
	static const enum general_event events[TIMER_COUNT] = {
		[TIMER_RESUME] = G_ON_RESUME_TIMER,
		[TIMER_T1] = G_ON_T1,
		[TIMER_T2] = G_ON_T2,
		[TIMER_T3] = G_ON_T3,
		[TIMER_T4] = G_ON_T4,
		[TIMER_T7] = G_ON_T7,
		[TIMER_T20] = G_ON_T20,
	};
	struct floor_expiry due;

	floor->now_ms = now_ms;
	while (floor_timers_take_due(floor, &due)) {
		if (due.t8_of)
			floor_participant_handle(floor, due.t8_of, U_ON_T8);
		else
			floor_general_handle(floor, events[due.timer], (struct floor_event){ 0 });
	}
	floor_queue_report_moves(floor);
}

bool floor_awaits_audio(const struct floor *floor, int64_t now_ms)
{
	return floor->state == G_RESTORING || floor->deadline_ms[TIMER_T1] <= now_ms;
}
