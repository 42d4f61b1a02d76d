/* The machine towards each floor participant (TS 24.380 6.3.5). */
#include "floor/control/states.h"

typedef void action_fn(struct floor *floor, struct floor_event event);

struct state {
	const char *name;
	action_fn *on[U_EVENT_COUNT];
};

static void enter(struct floor *floor, int side, enum participant_state state);

static enum floor_timer t8_of(int side)
{
	return (enum floor_timer)(TIMER_T8 + side);
}

static void follow_general_state(struct floor *floor, int side)
{
	enter(floor, side, floor->holder == FLOOR_NOBODY ? U_IDLE : U_TAKEN);
}

static void send_granted(struct floor *floor, struct floor_event event)
{
	floor->side[event.side].must_be_silent = false;
	floor->side[event.side].may_finish = false;
	enter(floor, event.side, U_PERMITTED);
	announce_granted(floor, event.side);
}

static void repeat_state(struct floor *floor, struct floor_event event)
{
	announce_state(floor, event.side);
}

static void send_state(struct floor *floor, struct floor_event event)
{
	follow_general_state(floor, event.side);
	announce_state(floor, event.side);
}

/* Audio and floor messages take different ports, so audio may still be on its way. */
static void end_burst(struct floor *floor, struct floor_event event)
{
	floor->side[event.side].grace_end_ms = floor->now_ms + floor->settings.release_grace_ms;
	send_state(floor, event);
}

static void send_revoke(struct floor *floor, int side)
{
	floor->side[side].revokes_sent++;
	floor->side[side].heard_since_revoke = false;
	floor_timer_start(floor, t8_of(side), floor->settings.t8_ms);
	announce_revoke(floor, side);
}

static void start_revoking(struct floor *floor, int side, enum participant_state state,
			   enum floor_revoke_cause cause)
{
	enter(floor, side, state);
	floor->side[side].revoke_cause = cause;
	floor->side[side].revokes_sent = 0;
	send_revoke(floor, side);
	floor->output->count(floor, FLOOR_STAT_REVOKED, side, cause);
}

static void revoke_permission(struct floor *floor, struct floor_event event)
{
	start_revoking(floor, event.side, U_PENDING_REVOKE, event.cause);
}

static void repeat_revoke(struct floor *floor, struct floor_event event)
{
	const struct participant *participant = &floor->side[event.side];

	if (participant->revokes_sent < floor->settings.c8) {
		send_revoke(floor, event.side);
		return;
	}
	if (participant->heard_since_revoke)
		floor->output->revoke_ignored(floor, event.side);
	if (participant->state == U_SENDS_MEDIA)
		follow_general_state(floor, event.side);
}

static void pass_request(struct floor *floor, struct floor_event event)
{
	general_handle(floor, G_ON_REQUEST, event);
}

static void pass_audio(struct floor *floor, struct floor_event event)
{
	floor->side[event.side].heard_since_revoke = true;
	general_handle(floor, G_ON_AUDIO, event);
}

static void note_audio(struct floor *floor, struct floor_event event)
{
	floor->side[event.side].heard_since_revoke = true;
}

/* 6.3.5.4.6 */
static void refuse_audio(struct floor *floor, struct floor_event event)
{
	if (floor->now_ms >= floor->side[event.side].grace_end_ms)
		start_revoking(floor, event.side, U_SENDS_MEDIA, FLOOR_REVOKE_NO_PERMISSION);
}

/* 6.3.5.3.8 */
static void audio_while_idle(struct floor *floor, struct floor_event event)
{
	if (floor->side[event.side].must_be_silent)
		refuse_audio(floor, event);
	else
		general_handle(floor, G_ON_AUDIO, event);
}

static void release_floor(struct floor *floor, struct floor_event event)
{
	struct participant *participant = &floor->side[event.side];

	participant->must_be_silent = true;
	participant->may_finish = true;
	general_handle(floor, G_ON_RELEASE, event);
}

/* A repeat, the answer to our Floor Revoke, or the withdrawal of a queued request. */
static void release_nothing(struct floor *floor, struct floor_event event)
{
	struct participant *participant = &floor->side[event.side];

	if (floor->state == G_RESTORING) {
		participant->must_be_silent = true;
		participant->grace_end_ms = floor->now_ms + floor->settings.release_grace_ms;
	}
	general_handle(floor, G_ON_RELEASE, event);
	send_state(floor, event);
}

static void send_position(struct floor *floor, struct floor_event event)
{
	announce_position(floor, event.side);
}

/* 6.3.5.4.12, 6.3.5.5.11: only a group's dispatcher may clear the queue. */
static void refuse_cancel(struct floor *floor, struct floor_event event)
{
	announce_cancel_refused(floor, event.side);
}

/*
 * The specification gives the last state only Floor Release and T8. With the other entries, a
 * client that stops sending and never releases can still listen and ask for the floor.
 */
/* clang-format off */
static const struct state states[U_STATE_COUNT] = {
	[U_IDLE] = { "U: not permitted and Floor Idle", {
		[U_ON_REQUEST]          = pass_request,
		[U_ON_RELEASE]          = release_nothing,
		[U_ON_AUDIO]            = audio_while_idle,
		[U_ON_GRANTED]          = send_granted,
		[U_ON_TAKEN]            = send_state,
		[U_ON_IDLE]             = repeat_state } },
	[U_TAKEN] = { "U: not permitted and Floor Taken", {
		[U_ON_REQUEST]          = pass_request,
		[U_ON_RELEASE]          = release_nothing,
		[U_ON_POSITION_REQUEST] = send_position,
		[U_ON_CANCEL_REQUEST]   = refuse_cancel,
		[U_ON_AUDIO]            = refuse_audio,
		[U_ON_GRANTED]          = send_granted,
		[U_ON_IDLE]             = send_state } },
	[U_PERMITTED] = { "U: permitted", {
		[U_ON_REQUEST]          = pass_request,
		[U_ON_RELEASE]          = release_floor,
		[U_ON_CANCEL_REQUEST]   = refuse_cancel,
		[U_ON_AUDIO]            = pass_audio,
		[U_ON_GRANTED]          = repeat_state,
		[U_ON_TAKEN]            = end_burst,
		[U_ON_IDLE]             = end_burst,
		[U_ON_REVOKE]           = revoke_permission } },
	[U_PENDING_REVOKE] = { "U: pending Floor Revoke", {
		[U_ON_RELEASE]          = release_floor,
		[U_ON_AUDIO]            = pass_audio,
		[U_ON_T8]               = repeat_revoke,
		[U_ON_GRANTED]          = send_granted,
		[U_ON_TAKEN]            = end_burst,
		[U_ON_IDLE]             = end_burst } },
	[U_SENDS_MEDIA] = { "U: not permitted but sends media", {
		[U_ON_REQUEST]          = pass_request,
		[U_ON_RELEASE]          = release_nothing,
		[U_ON_POSITION_REQUEST] = send_position,
		[U_ON_AUDIO]            = note_audio,
		[U_ON_T8]               = repeat_revoke,
		[U_ON_GRANTED]          = send_granted,
		[U_ON_TAKEN]            = repeat_state,
		[U_ON_IDLE]             = repeat_state } },
};
/* clang-format on */

static void enter(struct floor *floor, int side, enum participant_state state)
{
	struct participant *participant = &floor->side[side];

	if (participant->state == state)
		return;
	floor_timer_stop(floor, t8_of(side));
	floor->output->state_changed(floor, side, states[participant->state].name,
				     states[state].name);
	participant->state = state;
}

bool participant_handle(struct floor *floor, enum participant_event type, struct floor_event event)
{
	action_fn *action = states[floor->side[event.side].state].on[type];

	if (action)
		action(floor, event);
	return action != NULL;
}
