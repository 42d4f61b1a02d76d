#include "floor/control/general.h"

#include "floor/control/participant.h"
#include "floor/control/queue.h"
#include "floor/control/send.h"
#include "floor/control/timers.h"
#include "lib/base/util.h"

/* What a member may cause, and what T7 may: about 4,000 messages a second of each kind. */
#define MESSAGE_COST_US 250
#define REQUEST_BURST_US 2000000

typedef void action_fn(struct floor *floor, struct floor_event event);

struct general_state_row {
	const char *name;
	action_fn *on[G_EVENT_COUNT];
};

static void enter(struct floor *floor, enum general_state state);

static void count(struct floor *floor, enum floor_stat stat, struct floor_member *member,
		  unsigned cause)
{
	floor->output->count(floor, stat, member, cause);
}

static void tell_listeners(struct floor *floor, enum participant_event event)
{
	struct floor_member *member;

	TAILQ_FOREACH (member, &floor->members, link) {
		if (member != floor->holder)
			floor_participant_handle(floor, member, event);
	}
}

static bool outranks(const struct floor *floor, const struct floor_member *member,
		     const struct floor_member *other)
{
	return floor_rank_of(floor, member) > floor_rank_of(floor, other);
}

static void deny(struct floor *floor, struct floor_member *member, enum floor_deny_cause cause)
{
	floor_queue_remove(floor, member);
	floor_send_deny(floor, member, cause);
	count(floor, FLOOR_STAT_DENIED, member, cause);
}

static void deny_queued_unless(struct floor *floor, bool (*may_stay)(const struct floor_user *user),
			       enum floor_deny_cause cause)
{
	for (struct floor_member *member = floor_queue_first(floor), *next; member; member = next) {
		next = floor_queue_next(member);
		if (!may_stay(&member->user))
			deny(floor, member, cause);
	}
}

static bool negotiated_queueing(const struct floor_user *user)
{
	return user->queueing;
}

static void watch_inactivity(struct floor *floor)
{
	if (floor->mode.inactivity && floor->settings.t4_ms > 0)
		floor_timer_start(floor, TIMER_T4, floor->settings.t4_ms);
}

/* 6.3.4.4.2. Floor Granted goes first, so that the talker does not wait for the listeners. */
static void grant(struct floor *floor, struct floor_member *member)
{
	bool had_floor = floor->holder == member;

	enter(floor, G_TAKEN);
	floor->holder = member;
	floor_timer_start(floor, TIMER_T1, floor->settings.t1_ms);
	if (member->queue_entry.is_queued) {
		floor_queue_remove(floor, member);
		floor->grants_sent = 1;
		floor_timer_start(floor, TIMER_T20, floor->settings.t20_ms);
	}
	floor_participant_handle(floor, member, U_ON_GRANTED);
	count(floor, FLOOR_STAT_GRANTED, member, 0);
	tell_listeners(floor, had_floor ? U_ON_TAKEN_AGAIN : U_ON_TAKEN);
	/* Without queueing, a pre-emptive request waits for this grant and no later one. */
	deny_queued_unless(floor, negotiated_queueing, FLOOR_DENY_ANOTHER_HAS_PERMISSION);
}

/* Of one message to every member. */
static uint32_t fan_out_cost_us(const struct floor *floor)
{
	return floor->member_count * MESSAGE_COST_US;
}

static void send_idle(struct floor *floor)
{
	uint32_t t7_ms = floor->settings.t7_ms;
	uint32_t least_ms = fan_out_cost_us(floor) / 1000;

	tell_listeners(floor, U_ON_IDLE);
	if (++floor->idles_sent < floor->settings.c7)
		floor_timer_start(floor, TIMER_T7, t7_ms > least_ms ? t7_ms : least_ms);
}

/* 6.3.4.3.2 */
static void vacate(struct floor *floor)
{
	struct floor_member *first = floor_queue_first(floor);

	if (first) {
		grant(floor, first);
		return;
	}
	enter(floor, G_IDLE);
	floor->holder = NULL;
	floor->idles_sent = 0;
	send_idle(floor);
	watch_inactivity(floor);
}

/* 6.3.4.5.2 */
static void revoke(struct floor *floor, enum floor_revoke_cause cause)
{
	enter(floor, G_PENDING_REVOKE);
	floor_timer_start(floor, TIMER_T3, floor->settings.t3_ms);
	floor_participant_revoke(floor, floor->holder, cause);
}

static bool emergency_waits(const struct floor *floor)
{
	const struct floor_member *first = floor_queue_first(floor);

	return first && first->user.emergency;
}

/* 6.3.4.4.7, for the head of the queue. An emergency does not wait for the whole of T3. */
static void preempt(struct floor *floor)
{
	uint32_t grace_ms = floor->settings.override_grace_ms;

	if (floor->state == G_TAKEN) {
		revoke(floor, FLOOR_REVOKE_PREEMPTED);
		count(floor, FLOOR_STAT_PREEMPTED, floor->holder, 0);
	}
	if (emergency_waits(floor) && floor->now_ms + grace_ms < floor->deadline_ms[TIMER_T3])
		floor_timer_start(floor, TIMER_T3, grace_ms);
}

static bool is_alone(const struct floor *floor)
{
	return floor->member_count == 1;
}

/* A Floor Request may cause a message to every member. An implicit request is not limited. */
static bool within_request_rate(const struct floor *floor, struct floor_member *member)
{
	int64_t now_us = floor->now_ms * 1000;

	if (!floor->answering)
		return true;
	if (member->busy_until_us < now_us)
		member->busy_until_us = now_us;
	if (member->busy_until_us - now_us >= REQUEST_BURST_US)
		return false;
	member->busy_until_us += fan_out_cost_us(floor);
	return true;
}

/* What is denied whoever has the floor. Returns whether the request may go on. */
static bool admit_request(struct floor *floor, struct floor_member *member)
{
	if (!floor_user_may_talk(&member->user))
		deny(floor, member, FLOOR_DENY_RECEIVE_ONLY);
	else if (is_alone(floor))
		deny(floor, member, FLOOR_DENY_ONLY_ONE_PARTICIPANT);
	else if (!within_request_rate(floor, member))
		deny(floor, member, FLOOR_DENY_RETRY_AFTER);
	else
		return true;
	return false;
}

/* 6.3.4.3.3 */
static void grant_or_deny(struct floor *floor, struct floor_event event)
{
	if (!admit_request(floor, event.member))
		return;
	event.member->request = *event.request;
	grant(floor, event.member);
}

/* 6.3.5.4.4 step 5: it outranks the talker, and no request of its rank is ahead of it. */
static bool may_preempt(const struct floor *floor, const struct floor_member *member)
{
	const struct floor_member *first = floor_queue_first(floor);

	return outranks(floor, member, floor->holder) &&
	       (!first || first == member || outranks(floor, member, first));
}

/* 6.3.4.4.7 with a T3 of zero. Ordinary speech does not cut in on an emergency. */
static void cut_in(struct floor *floor, struct floor_member *member)
{
	if (outranks(floor, floor->holder, member)) {
		deny(floor, member, FLOOR_DENY_ANOTHER_HAS_PERMISSION);
		return;
	}
	floor_queue_put(floor, member);
	preempt(floor);
	vacate(floor);
}

/* 6.3.5.4.4 */
static void preempt_queue_or_deny(struct floor *floor, struct floor_event event)
{
	struct floor_member *member = event.member;

	if (!admit_request(floor, member))
		return;
	member->request = *event.request;
	if (floor->settings.audio_cut_in) {
		cut_in(floor, member);
	} else if (may_preempt(floor, member)) {
		floor_queue_put(floor, member);
		preempt(floor);
	} else if (member->user.queueing) {
		if (!member->queue_entry.is_queued)
			count(floor, FLOOR_STAT_QUEUED, member, 0);
		floor_queue_put(floor, member);
	} else {
		deny(floor, member, FLOOR_DENY_ANOTHER_HAS_PERMISSION);
	}
	if (member->user.queueing)
		floor_queue_report(floor, member);
}

static void request_while_taken(struct floor *floor, struct floor_event event)
{
	if (event.member == floor->holder) /* its Floor Granted was lost */
		floor_participant_handle(floor, event.member, U_ON_GRANTED);
	else
		preempt_queue_or_deny(floor, event);
}

/* A talker whose emergency begins during its revoke keeps the floor, unless to another's. */
static void upgrade_while_revoking(struct floor *floor, struct floor_event event)
{
	if (event.member != floor->holder)
		preempt_queue_or_deny(floor, event);
	else if (event.member->user.emergency && !emergency_waits(floor))
		grant(floor, event.member);
}

/* An emergency may have begun or ended while somebody waits. */
static void review_queue(struct floor *floor, UNUSED struct floor_event event)
{
	deny_queued_unless(floor, floor_user_may_talk, FLOOR_DENY_RECEIVE_ONLY);

	const struct floor_member *first = floor_queue_first(floor);

	if (first && outranks(floor, first, floor->holder))
		preempt(floor);
}

static void review_inactivity(struct floor *floor, UNUSED struct floor_event event)
{
	if (!floor->mode.inactivity)
		floor_timer_stop(floor, TIMER_T4);
	else if (!floor_timer_runs(floor, TIMER_T4))
		watch_inactivity(floor);
}

/* 6.3.5.2.2 */
static void tell_joiner(struct floor *floor, struct floor_event event)
{
	floor_participant_handle(floor, event.member, floor->holder ? U_ON_TAKEN : U_ON_IDLE);
}

/* 6.3.4.4.6, and 6.3.4.4.11 for a member that leaves. */
static void release(struct floor *floor, struct floor_event event)
{
	if (event.member != floor->holder)
		return;
	count(floor, FLOOR_STAT_RELEASED, event.member, 0);
	vacate(floor);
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
	floor_participant_handle(floor, floor->holder, U_ON_GRANTED);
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
	if (!floor_user_may_talk(&event.member->user))
		return;
	grant(floor, event.member);
	note_speech(floor, event);
}

/* A client that believes it has the floor ignores Floor Idle, but not Floor Revoke (6.2.4.5). */
static void give_up_resuming(struct floor *floor, UNUSED struct floor_event event)
{
	struct floor_member *member;

	TAILQ_FOREACH (member, &floor->members, link)
		floor_participant_forbid_audio(member);
	vacate(floor);
}

/* clang-format off */
static const struct general_state_row states[G_STATE_COUNT] = {
	[G_START_STOP] = { .name = "Start-stop" },
	[G_RESTORING] = { "G: restoring", {
		[G_ON_REQUEST]      = grant_or_deny,
		[G_ON_UPGRADE]      = grant_or_deny,
		[G_ON_AUDIO]        = resume_burst,
		[G_ON_RESUME_TIMER] = give_up_resuming } },
	[G_IDLE] = { "G: Floor Idle", {
		[G_ON_REQUEST]      = grant_or_deny,
		[G_ON_UPGRADE]      = grant_or_deny,
		[G_ON_JOIN]         = tell_joiner,
		[G_ON_UPDATE]       = review_inactivity,
		[G_ON_T4]           = report_inactivity,
		[G_ON_T7]           = repeat_idle } },
	[G_TAKEN] = { "G: Floor Taken", {
		[G_ON_REQUEST]      = request_while_taken,
		[G_ON_UPGRADE]      = request_while_taken,
		[G_ON_RELEASE]      = release,
		[G_ON_AUDIO]        = note_speech,
		[G_ON_JOIN]         = tell_joiner,
		[G_ON_LEAVE]        = release,
		[G_ON_UPDATE]       = review_queue,
		[G_ON_T1]           = time_out,
		[G_ON_T2]           = revoke_too_long,
		[G_ON_T20]          = repeat_granted } },
	[G_PENDING_REVOKE] = { "G: pending Floor Revoke", {
		[G_ON_REQUEST]      = preempt_queue_or_deny,
		[G_ON_UPGRADE]      = upgrade_while_revoking,
		[G_ON_RELEASE]      = release,
		[G_ON_AUDIO]        = restart_t1,
		[G_ON_JOIN]         = tell_joiner,
		[G_ON_LEAVE]        = release,
		[G_ON_UPDATE]       = review_queue,
		[G_ON_T1]           = time_out,
		[G_ON_T3]           = time_out } },
};
/* clang-format on */

/* Each of the general timers belongs to the state that started it. */
static void enter(struct floor *floor, enum general_state state)
{
	floor_timer_stop_all(floor);
	floor->output->state_changed(floor, NULL, states[floor->state].name, states[state].name);
	floor->state = state;
}

void floor_general_handle(struct floor *floor, enum general_event type, struct floor_event event)
{
	action_fn *action = states[floor->state].on[type];

	if (action)
		action(floor, event);
}

/* 6.3.4.2.2 */
void floor_general_start(struct floor *floor, struct floor_member *requester)
{
	if (requester)
		grant_or_deny(floor,
			      (struct floor_event){ requester, &(struct floor_request){ 0 } });
	if (!floor->holder)
		vacate(floor);
}

void floor_general_restore(struct floor *floor, struct floor_member *holder)
{
	if (holder && floor_user_may_talk(&holder->user)) {
		grant(floor, holder);
		return;
	}
	enter(floor, G_RESTORING);
	floor_timer_start(floor, TIMER_RESUME, FLOOR_RESUME_MS);
}
