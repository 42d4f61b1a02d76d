/* The general floor control machine (TS 24.380 6.3.4), with the priority rules of 6.3.5.4.4. */
#include "floor/control/states.h"

typedef void action_fn(struct floor *floor, struct floor_event event);

struct state {
	const char *name;
	action_fn *on[G_EVENT_COUNT];
};

/* The effective priority (4.1.1.4). A request pre-empts a talker of a lower rank. */
enum rank {
	RANK_NORMAL,
	RANK_PREEMPTIVE,
	RANK_EMERGENCY
};

static void enter(struct floor *floor, enum general_state state);

static void count(struct floor *floor, enum floor_stat stat, int side, unsigned cause)
{
	floor->output->count(floor, stat, side, cause);
}

static void tell(struct floor *floor, int side, enum participant_event type)
{
	participant_handle(floor, type, (struct floor_event){ .side = side });
}

static enum rank rank_of(const struct floor *floor, int side)
{
	const struct participant *participant = &floor->side[side];

	if (participant->user.emergency)
		return RANK_EMERGENCY;
	if (participant->user.has_priority &&
	    participant->priority >= floor->settings.preempt_priority)
		return RANK_PREEMPTIVE;
	return RANK_NORMAL;
}

static bool outranks_holder(const struct floor *floor, int side)
{
	return rank_of(floor, side) > rank_of(floor, floor->holder);
}

/* A user in emergency is never locked out, whatever the profile says. */
static bool may_talk(const struct floor *floor, int side)
{
	return !floor->side[side].user.receive_only || floor->side[side].user.emergency;
}

static void deny(struct floor *floor, int side, enum floor_deny_cause cause)
{
	if (floor->queued == side)
		floor->queued = FLOOR_NOBODY;
	announce_deny(floor, side, cause);
	count(floor, FLOOR_STAT_DENIED, side, cause);
}

static void watch_inactivity(struct floor *floor)
{
	if (floor->inactivity && floor->settings.t4_ms > 0)
		floor_timer_start(floor, TIMER_T4, floor->settings.t4_ms);
}

/* 6.3.4.4.2 */
static void grant(struct floor *floor, int side)
{
	bool was_queued = floor->queued == side;

	enter(floor, G_TAKEN);
	floor->holder = side;
	floor_timer_start(floor, TIMER_T1, floor->settings.t1_ms);
	if (was_queued) {
		floor->queued = FLOOR_NOBODY;
		floor->grants_sent = 1;
		floor_timer_start(floor, TIMER_T20, floor->settings.t20_ms);
	}
	tell(floor, side, U_ON_GRANTED);
	count(floor, FLOOR_STAT_GRANTED, side, 0);
	tell(floor, floor_other(side), U_ON_TAKEN);
}

static void send_idle(struct floor *floor)
{
	for (int side = 0; side < FLOOR_SIDES; side++)
		tell(floor, side, U_ON_IDLE);
	if (++floor->idles_sent < floor->settings.c7)
		floor_timer_start(floor, TIMER_T7, floor->settings.t7_ms);
}

/* 6.3.4.3.2 */
static void vacate(struct floor *floor)
{
	if (floor->queued != FLOOR_NOBODY) {
		grant(floor, floor->queued);
		return;
	}
	enter(floor, G_IDLE);
	floor->holder = FLOOR_NOBODY;
	floor->idles_sent = 0;
	send_idle(floor);
	watch_inactivity(floor);
}

/* 6.3.4.5.2 */
static void revoke(struct floor *floor, enum floor_revoke_cause cause)
{
	enter(floor, G_PENDING_REVOKE);
	floor_timer_start(floor, TIMER_T3, floor->settings.t3_ms);
	participant_handle(floor, U_ON_REVOKE,
			   (struct floor_event){ .side = floor->holder, .cause = cause });
}

/* 6.3.4.4.7, for the queued participant. An emergency does not wait for the whole of T3. */
static void preempt(struct floor *floor)
{
	uint32_t grace_ms = floor->settings.override_grace_ms;

	if (floor->state == G_TAKEN) {
		revoke(floor, FLOOR_REVOKE_PREEMPTED);
		count(floor, FLOOR_STAT_PREEMPTED, floor->holder, 0);
	}
	if (rank_of(floor, floor->queued) == RANK_EMERGENCY &&
	    floor->now_ms + grace_ms < floor->deadline_ms[TIMER_T3])
		floor_timer_start(floor, TIMER_T3, grace_ms);
}

static void note_request(struct floor *floor, struct floor_event event)
{
	floor->side[event.side].priority = event.priority;
	floor->side[event.side].location =
		event.location ? *event.location : (struct location){ 0 };
}

static void grant_or_deny(struct floor *floor, struct floor_event event)
{
	if (!may_talk(floor, event.side)) {
		deny(floor, event.side, FLOOR_DENY_RECEIVE_ONLY);
		return;
	}
	note_request(floor, event);
	grant(floor, event.side);
}

/* 6.3.5.4.4 */
static void preempt_queue_or_deny(struct floor *floor, struct floor_event event)
{
	int side = event.side;
	bool queueing = floor->side[side].user.queueing;
	bool is_new = floor->queued != side;

	if (!may_talk(floor, side)) {
		deny(floor, side, FLOOR_DENY_RECEIVE_ONLY);
		return;
	}
	note_request(floor, event);
	if (outranks_holder(floor, side)) {
		floor->queued = side;
		preempt(floor);
	} else if (queueing) {
		floor->queued = side;
		if (is_new)
			count(floor, FLOOR_STAT_QUEUED, side, 0);
	} else {
		deny(floor, side, FLOOR_DENY_ANOTHER_HAS_PERMISSION);
	}
	if (queueing)
		announce_position(floor, side);
}

static void request_while_taken(struct floor *floor, struct floor_event event)
{
	if (event.side == floor->holder)
		tell(floor, event.side, U_ON_GRANTED); /* the first was lost */
	else
		preempt_queue_or_deny(floor, event);
}

/* A talker whose emergency begins during its revoke keeps the floor, unless to another's. */
static void upgrade_while_revoking(struct floor *floor, struct floor_event event)
{
	int other = floor_other(event.side);

	if (event.side != floor->holder) {
		preempt_queue_or_deny(floor, event);
		return;
	}
	if (rank_of(floor, event.side) != RANK_EMERGENCY ||
	    (floor->queued == other && rank_of(floor, other) == RANK_EMERGENCY))
		return;
	grant(floor, event.side);
	if (floor->queued == other && !floor->side[other].user.queueing)
		deny(floor, other, FLOOR_DENY_ANOTHER_HAS_PERMISSION);
}

/* An emergency has begun or ended while somebody waits. */
static void review_queue(struct floor *floor, UNUSED struct floor_event event)
{
	if (floor->queued == FLOOR_NOBODY)
		return;
	if (!may_talk(floor, floor->queued))
		deny(floor, floor->queued, FLOOR_DENY_RECEIVE_ONLY);
	else if (outranks_holder(floor, floor->queued))
		preempt(floor);
}

static void review_inactivity(struct floor *floor, UNUSED struct floor_event event)
{
	if (!floor->inactivity)
		floor_timer_stop(floor, TIMER_T4);
	else if (!floor_timer_runs(floor, TIMER_T4))
		watch_inactivity(floor);
}

static void release(struct floor *floor, struct floor_event event)
{
	if (event.side == floor->queued) {
		floor->queued = FLOOR_NOBODY;
	} else if (event.side == floor->holder) {
		count(floor, FLOOR_STAT_RELEASED, event.side, 0);
		vacate(floor);
	}
}

static void time_out(struct floor *floor, UNUSED struct floor_event event)
{
	count(floor, FLOOR_STAT_TIMED_OUT, floor->holder, 0);
	vacate(floor);
}

static void restart_t1(struct floor *floor, UNUSED struct floor_event event)
{
	floor_timer_start(floor, TIMER_T1, floor->settings.t1_ms);
}

static void note_speech(struct floor *floor, struct floor_event event)
{
	restart_t1(floor, event);
	if (!floor_timer_runs(floor, TIMER_T2)) {
		floor_timer_start(floor, TIMER_T2, floor->settings.t2_ms);
		floor_timer_stop(floor, TIMER_T20);
	}
}

static void revoke_too_long(struct floor *floor, UNUSED struct floor_event event)
{
	revoke(floor, FLOOR_REVOKE_TOO_LONG);
}

static void repeat_granted(struct floor *floor, UNUSED struct floor_event event)
{
	if (floor->grants_sent >= floor->settings.c20)
		return;
	floor->grants_sent++;
	floor_timer_start(floor, TIMER_T20, floor->settings.t20_ms);
	tell(floor, floor->holder, U_ON_GRANTED);
}

static void repeat_idle(struct floor *floor, UNUSED struct floor_event event)
{
	send_idle(floor);
}

static void report_inactivity(struct floor *floor, UNUSED struct floor_event event)
{
	watch_inactivity(floor);
	floor->output->inactive(floor);
}

static void resume_burst(struct floor *floor, struct floor_event event)
{
	if (!may_talk(floor, event.side))
		return;
	grant(floor, event.side);
	note_speech(floor, event);
}

/* A client that believes it has the floor ignores Floor Idle, but not Floor Revoke (6.2.4.5). */
static void give_up_resuming(struct floor *floor, UNUSED struct floor_event event)
{
	for (int side = 0; side < FLOOR_SIDES; side++)
		floor->side[side].must_be_silent = true;
	vacate(floor);
}

/* clang-format off */
static const struct state states[G_STATE_COUNT] = {
	[G_START_STOP] = { .name = "Start-stop" },
	[G_RESTORING] = { "G: restoring", {
		[G_ON_REQUEST]      = grant_or_deny,
		[G_ON_UPGRADE]      = grant_or_deny,
		[G_ON_AUDIO]        = resume_burst,
		[G_ON_RESUME_TIMER] = give_up_resuming } },
	[G_IDLE] = { "G: Floor Idle", {
		[G_ON_REQUEST]      = grant_or_deny,
		[G_ON_UPGRADE]      = grant_or_deny,
		[G_ON_UPDATE]       = review_inactivity,
		[G_ON_T4]           = report_inactivity,
		[G_ON_T7]           = repeat_idle } },
	[G_TAKEN] = { "G: Floor Taken", {
		[G_ON_REQUEST]      = request_while_taken,
		[G_ON_UPGRADE]      = request_while_taken,
		[G_ON_RELEASE]      = release,
		[G_ON_AUDIO]        = note_speech,
		[G_ON_UPDATE]       = review_queue,
		[G_ON_T1]           = time_out,
		[G_ON_T2]           = revoke_too_long,
		[G_ON_T20]          = repeat_granted } },
	[G_PENDING_REVOKE] = { "G: pending Floor Revoke", {
		[G_ON_REQUEST]      = preempt_queue_or_deny,
		[G_ON_UPGRADE]      = upgrade_while_revoking,
		[G_ON_RELEASE]      = release,
		[G_ON_AUDIO]        = restart_t1,
		[G_ON_UPDATE]       = review_queue,
		[G_ON_T1]           = time_out,
		[G_ON_T3]           = time_out } },
};
/* clang-format on */

/* Each of the general timers belongs to the state that started it. */
static void enter(struct floor *floor, enum general_state state)
{
	for (enum floor_timer timer = 0; timer < TIMER_T8; timer++)
		floor_timer_stop(floor, timer);
	floor->output->state_changed(floor, FLOOR_NOBODY, states[floor->state].name,
				     states[state].name);
	floor->state = state;
}

bool general_handle(struct floor *floor, enum general_event type, struct floor_event event)
{
	action_fn *action = states[floor->state].on[type];

	if (action)
		action(floor, event);
	return action != NULL;
}

void general_start(struct floor *floor, int holder, bool restored)
{
	if (holder != FLOOR_NOBODY && may_talk(floor, holder)) {
		grant(floor, holder);
	} else if (restored) {
		enter(floor, G_RESTORING);
		floor_timer_start(floor, TIMER_RESUME, FLOOR_RESUME_MS);
	} else {
		if (holder != FLOOR_NOBODY)
			deny(floor, holder, FLOOR_DENY_RECEIVE_ONLY);
		vacate(floor);
	}
}
