#include "floor/control/participant.h"

#include "floor/control/queue.h"
#include "floor/control/send.h"
#include "floor/control/timers.h"
#include "lib/base/util.h"

typedef enum participant_outcome input_fn(struct floor *floor, struct floor_member *member);
typedef void event_fn(struct floor *floor, struct floor_member *member);

struct participant_state_row {
	const char *name;
	input_fn *on_input[U_INPUT_COUNT];
	event_fn *on_event[U_EVENT_COUNT];
};

static void enter(struct floor *floor, struct floor_member *member, enum participant_state state);

static void follow_general_state(struct floor *floor, struct floor_member *member)
{
	enter(floor, member, floor->holder ? U_TAKEN : U_IDLE);
}

static void permit(struct floor *floor, struct floor_member *member)
{
	member->must_be_silent = false;
	member->may_finish = false;
	enter(floor, member, U_PERMITTED);
	floor_send_granted(floor, member);
}

static void follow_and_send_state(struct floor *floor, struct floor_member *member)
{
	follow_general_state(floor, member);
	floor_send_state(floor, member);
}

/* Audio and floor messages take different ports, so audio may still be on its way. */
static void start_grace(const struct floor *floor, struct floor_member *member)
{
	member->grace_end_ms = floor->now_ms + floor->settings.release_grace_ms;
}

static void end_burst(struct floor *floor, struct floor_member *member)
{
	start_grace(floor, member);
	follow_and_send_state(floor, member);
}

static void send_revoke(struct floor *floor, struct floor_member *member)
{
	member->revokes_sent++;
	member->heard_since_revoke = false;
	floor_t8_start(floor, member);
	floor_send_revoke(floor, member);
}

static void start_revoking(struct floor *floor, struct floor_member *member,
			   enum participant_state state, enum floor_revoke_cause cause)
{
	enter(floor, member, state);
	member->revoke_cause = cause;
	member->revokes_sent = 0;
	send_revoke(floor, member);
	floor->output->count(floor, FLOOR_STAT_REVOKED, member, cause);
}

static void repeat_revoke(struct floor *floor, struct floor_member *member)
{
	if (member->revokes_sent < floor->settings.c8) {
		send_revoke(floor, member);
		return;
	}
	if (member->heard_since_revoke)
		floor->output->revoke_ignored(floor, member);
	if (member->state == U_SENDS_MEDIA)
		follow_general_state(floor, member);
}

static enum participant_outcome pass_up(UNUSED struct floor *floor,
					UNUSED struct floor_member *member)
{
	return U_PASS_UP;
}

static enum participant_outcome pass_audio(UNUSED struct floor *floor, struct floor_member *member)
{
	member->heard_since_revoke = true;
	return U_PASS_UP;
}

static enum participant_outcome note_audio(UNUSED struct floor *floor, struct floor_member *member)
{
	member->heard_since_revoke = true;
	return U_HANDLED;
}

/* 6.3.5.4.6 */
static enum participant_outcome refuse_audio(struct floor *floor, struct floor_member *member)
{
	if (floor->now_ms >= member->grace_end_ms)
		start_revoking(floor, member, U_SENDS_MEDIA, FLOOR_REVOKE_NO_PERMISSION);
	return U_HANDLED;
}

/* 6.3.5.3.8 */
static enum participant_outcome audio_while_idle(struct floor *floor, struct floor_member *member)
{
	return member->must_be_silent ? refuse_audio(floor, member) : U_PASS_UP;
}

static enum participant_outcome release_floor(UNUSED struct floor *floor,
					      struct floor_member *member)
{
	member->must_be_silent = true;
	member->may_finish = true;
	return U_PASS_UP;
}

/* A repeat, the answer to our Floor Revoke, or the withdrawal of a queued request (6.3.5.4.5). */
static enum participant_outcome release_nothing(struct floor *floor, struct floor_member *member)
{
	if (floor->state == G_RESTORING) {
		member->must_be_silent = true;
		start_grace(floor, member);
	}
	floor_queue_remove(floor, member);
	follow_and_send_state(floor, member);
	return U_HANDLED;
}

/* 6.3.5.4.7 */
static enum participant_outcome send_position(struct floor *floor, struct floor_member *member)
{
	floor_queue_subscribe(member);
	floor_queue_report(floor, member);
	return U_HANDLED;
}

/* 6.3.5.4.12, 6.3.5.5.11: only a group's dispatcher may clear the queue. */
static enum participant_outcome refuse_cancel(struct floor *floor, struct floor_member *member)
{
	floor_send_cancel_refused(floor, member);
	return U_HANDLED;
}

/*
 * The specification gives the last state only Floor Release and T8. With the other entries, a
 * client that stops sending and never releases can still listen and ask for the floor.
 *
 * 6.3.5.4.10 passes on Floor Taken only with several talkers, but 6.3.4.4.2 sends it to all other
 * participants: no Floor Idle comes before a grant from the queue, so it alone names the talker.
 */
/* clang-format off */
static const struct participant_state_row states[U_STATE_COUNT] = {
	[U_IDLE] = { "U: not permitted and Floor Idle", {
		[U_ON_REQUEST]          = pass_up,
		[U_ON_RELEASE]          = release_nothing,
		[U_ON_AUDIO]            = audio_while_idle }, {
		[U_ON_GRANTED]          = permit,
		[U_ON_TAKEN]            = follow_and_send_state,
		[U_ON_IDLE]             = floor_send_state } },
	[U_TAKEN] = { "U: not permitted and Floor Taken", {
		[U_ON_REQUEST]          = pass_up,
		[U_ON_RELEASE]          = release_nothing,
		[U_ON_POSITION_REQUEST] = send_position,
		[U_ON_CANCEL_REQUEST]   = refuse_cancel,
		[U_ON_AUDIO]            = refuse_audio }, {
		[U_ON_GRANTED]          = permit,
		[U_ON_TAKEN]            = floor_send_state,
		[U_ON_IDLE]             = follow_and_send_state } },
	[U_PERMITTED] = { "U: permitted", {
		[U_ON_REQUEST]          = pass_up,
		[U_ON_RELEASE]          = release_floor,
		[U_ON_CANCEL_REQUEST]   = refuse_cancel,
		[U_ON_AUDIO]            = pass_audio }, {
		[U_ON_GRANTED]          = floor_send_state,
		[U_ON_TAKEN]            = end_burst,
		[U_ON_IDLE]             = end_burst } },
	[U_PENDING_REVOKE] = { "U: pending Floor Revoke", {
		[U_ON_RELEASE]          = release_floor,
		[U_ON_AUDIO]            = pass_audio }, {
		[U_ON_GRANTED]          = permit,
		[U_ON_TAKEN]            = end_burst,
		[U_ON_IDLE]             = end_burst,
		[U_ON_T8]               = repeat_revoke } },
	[U_SENDS_MEDIA] = { "U: not permitted but sends media", {
		[U_ON_REQUEST]          = pass_up,
		[U_ON_RELEASE]          = release_nothing,
		[U_ON_POSITION_REQUEST] = send_position,
		[U_ON_AUDIO]            = note_audio }, {
		[U_ON_GRANTED]          = permit,
		[U_ON_TAKEN]            = floor_send_state,
		[U_ON_TAKEN_AGAIN]      = floor_send_state,
		[U_ON_IDLE]             = floor_send_state,
		[U_ON_T8]               = repeat_revoke } },
};
/* clang-format on */

static void enter(struct floor *floor, struct floor_member *member, enum participant_state state)
{
	if (member->state == state)
		return;
	floor_t8_stop(floor, member);
	floor->output->state_changed(floor, member, states[member->state].name, states[state].name);
	member->state = state;
}

enum participant_outcome floor_participant_receive(struct floor *floor, struct floor_member *member,
						   enum participant_input input)
{
	input_fn *action = states[member->state].on_input[input];

	return action ? action(floor, member) : U_DISCARDED;
}

void floor_participant_handle(struct floor *floor, struct floor_member *member,
			      enum participant_event event)
{
	event_fn *action = states[member->state].on_event[event];

	if (action)
		action(floor, member);
}

void floor_participant_revoke(struct floor *floor, struct floor_member *member,
			      enum floor_revoke_cause cause)
{
	start_revoking(floor, member, U_PENDING_REVOKE, cause);
}

void floor_participant_forbid_audio(struct floor_member *member)
{
	member->must_be_silent = true;
}
