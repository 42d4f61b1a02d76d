#include "tools/ue/floor/direct.h"

#include <string.h>

#include "lib/base/util.h"
#include "tools/ue/base/event.h"

static struct direct_floor *direct_of(const struct floor_machine *machine)
{
	return CONTAINER_OF(machine, struct direct_floor, machine);
}

/* Granted, Deny and Queue Position Info name the requester; the others name their sender. */
static void send_naming(struct direct_floor *d, enum floor_type type, const char *user,
			uint32_t ssrc, uint8_t priority)
{
	const struct settings *settings = d->machine.settings;
	struct floor_msg msg = floor_message(&d->machine, type);

	msg.fields |= FLOOR_HAS(USER_ID);
	msg.user_id = floor_text(user);
	msg.ssrc = ssrc;
	msg.priority = priority;
	if (type == FLOOR_REQUEST) {
		msg.fields |= FLOOR_HAS(PRIORITY);
	} else if (type == FLOOR_GRANTED) {
		msg.fields |= FLOOR_HAS(PRIORITY) | FLOOR_HAS(SSRC) | FLOOR_HAS(DURATION);
		msg.duration_s =
			earlier((settings->t206_ms + settings->t207_ms) / 1000, UINT16_MAX);
	} else if (type == FLOOR_TAKEN) {
		msg.fields |= FLOOR_HAS(SSRC);
	} else if (type == FLOOR_DENY) {
		msg.fields |= FLOOR_HAS(REJECT_CAUSE);
		msg.cause = FLOOR_DENY_ANOTHER_HAS_PERMISSION;
	} else if (type == FLOOR_QUEUE_POSITION_INFO) {
		msg.fields |= FLOOR_HAS(QUEUE_INFO) | FLOOR_HAS(QUEUED_USER_ID) | FLOOR_HAS(SSRC);
		msg.queued_user_id = msg.user_id;
		msg.queue_position = d->peer_queued ? 1 : FLOOR_POSITION_NOT_QUEUED;
		msg.queue_priority = priority;
	}
	d->machine.host->send(d->machine.user, &msg);
}

static void send_ours(struct direct_floor *d, enum floor_type type)
{
	send_naming(d, type, d->machine.id, d->machine.ssrc, d->machine.priority);
}

static void answer_peer(struct direct_floor *d, enum floor_type type)
{
	send_naming(d, type, d->machine.peer, d->peer_ssrc, d->peer_priority);
}

static void enter(struct direct_floor *d, enum direct_state state, int64_t due_ms)
{
	d->state = state;
	d->warned = false;
	d->peer_queued = false;
	d->machine.due_ms = due_ms;
	repeat_stop(&d->machine.repeat);
}

static void fall_silent(struct direct_floor *d, int64_t now_ms)
{
	enter(d, O_SILENCE, now_ms + d->machine.settings->t230_ms);
	floor_show_idle(&d->machine);
}

static void listen_to_peer(struct direct_floor *d, int64_t now_ms)
{
	enter(d, O_HAS_NO_PERMISSION, now_ms + d->machine.settings->t203_ms);
	floor_show_taken(&d->machine, NULL);
}

static void take(struct direct_floor *d, int64_t now_ms)
{
	enter(d, O_HAS_PERMISSION, now_ms + d->machine.settings->t206_ms);
	d->tail_ends_ms = now_ms + DIRECT_TAIL_MS;
	floor_show_granted(&d->machine, NULL);
}

static void request(struct direct_floor *d, int64_t now_ms)
{
	const struct settings *settings = d->machine.settings;

	send_ours(d, FLOOR_REQUEST);
	enter(d, O_PENDING_REQUEST, NEVER);
	repeat_start(&d->machine.repeat, now_ms, settings->t201_ms, settings->c201);
}

static void grant(struct direct_floor *d, int64_t now_ms)
{
	const struct settings *settings = d->machine.settings;

	floor_show_taken(&d->machine, NULL);
	answer_peer(d, FLOOR_GRANTED);
	enter(d, O_PENDING_GRANTED, NEVER);
	repeat_start(&d->machine.repeat, now_ms, settings->t205_ms, settings->c205);
}

static void end_burst(struct direct_floor *d, int64_t now_ms)
{
	if (d->peer_queued) {
		grant(d, now_ms);
		return;
	}
	send_ours(d, FLOOR_RELEASE);
	fall_silent(d, now_ms);
}

/* Above zero if the peer outranks us, and below if we outrank it (7.2.1.2). */
static int peer_rank(const struct direct_floor *d)
{
	const struct ue_emergency *emergency = &d->machine.emergency;

	if (emergency_is_on(*emergency))
		return emergency->theirs - emergency->ours;
	return d->peer_priority - d->machine.priority;
}

static bool peer_wins(const struct direct_floor *d, int rank)
{
	return rank != 0 ? rank > 0 : d->peer_ssrc > d->machine.ssrc;
}

static bool has_or_awaits_floor(const struct floor_machine *machine)
{
	enum direct_state state = direct_of(machine)->state;

	return state == O_PENDING_REQUEST || state == O_HAS_PERMISSION || state == O_QUEUED;
}

static void start(struct floor_machine *machine, enum floor_start how, int64_t now_ms)
{
	struct direct_floor *d = direct_of(machine);

	if (how == FLOOR_START_LISTENING) {
		listen_to_peer(d, now_ms);
		return;
	}
	send_ours(d, FLOOR_GRANTED);
	take(d, now_ms);
}

static void press(struct floor_machine *machine, int64_t now_ms)
{
	struct direct_floor *d = direct_of(machine);

	if (d->state == O_QUEUED) {
		send_ours(d, FLOOR_QUEUE_POSITION_REQUEST);
		repeat_start(&machine->repeat, now_ms, machine->settings->t204_ms,
			     machine->settings->c204);
	} else if (!has_or_awaits_floor(machine)) {
		request(d, now_ms);
	}
}

static void withdraw(struct direct_floor *d, int64_t now_ms)
{
	send_ours(d, FLOOR_RELEASE);
	if (d->machine.talker == TALKER_PEER)
		listen_to_peer(d, now_ms);
	else
		fall_silent(d, now_ms);
}

static void release(struct floor_machine *machine, int64_t now_ms)
{
	struct direct_floor *d = direct_of(machine);

	if (!has_or_awaits_floor(machine))
		return;
	floor_show_released(machine);
	if (d->state == O_HAS_PERMISSION)
		end_burst(d, now_ms);
	else
		withdraw(d, now_ms);
}

static void upgrade(struct floor_machine *machine, enum floor_upgrade step, int64_t now_ms)
{
	struct direct_floor *d = direct_of(machine);

	if (step == FLOOR_UPGRADE_ACCEPTED && d->state != O_HAS_PERMISSION)
		request(d, now_ms);
}

static void arbitrate(struct direct_floor *d, const struct floor_msg *msg, int64_t now_ms)
{
	bool may_queue = d->machine.queueing && (msg->fields & FLOOR_HAS(INDICATOR)) &&
			 (msg->indicator & FLOOR_INDICATOR_QUEUEING);

	if (peer_rank(d) > 0) {
		floor_show_revoked(&d->machine, FLOOR_REVOKE_PREEMPTED);
		grant(d, now_ms);
		return;
	}
	d->peer_queued = may_queue;
	answer_peer(d, may_queue ? FLOOR_QUEUE_POSITION_INFO : FLOOR_DENY);
}

static void on_request(struct direct_floor *d, const struct floor_msg *msg, int64_t now_ms)
{
	uint8_t asked = msg->fields & FLOOR_HAS(PRIORITY) ? msg->priority : 0;

	d->peer_priority = earlier(asked, d->machine.peer_priority_limit);
	if (d->state == O_SILENCE)
		grant(d, now_ms);
	else if (d->state == O_HAS_PERMISSION)
		arbitrate(d, msg, now_ms);
	else if (d->state == O_PENDING_GRANTED)
		answer_peer(d, FLOOR_GRANTED);
	else if (d->state == O_PENDING_REQUEST && peer_wins(d, peer_rank(d)))
		d->machine.repeat.sent = 1;
}

/*
 * Lost packets can leave both sides holding the floor, which the standard does not undo. Both then
 * apply a rule that needs no message, so exactly one gives way.
 */
static void settle_double_talk(struct direct_floor *d, int64_t now_ms)
{
	if (!peer_wins(d, d->machine.emergency.theirs - d->machine.emergency.ours))
		return;
	floor_show_revoked(&d->machine, FLOOR_REVOKE_PREEMPTED);
	listen_to_peer(d, now_ms);
}

static void on_peer_talks(struct direct_floor *d, int64_t now_ms)
{
	if (d->state == O_HAS_PERMISSION) {
		settle_double_talk(d, now_ms);
	} else if (d->state == O_PENDING_REQUEST) {
		d->machine.repeat.sent = 1;
		floor_show_taken(&d->machine, NULL);
	} else if (d->state == O_QUEUED) {
		d->machine.due_ms = now_ms + d->machine.settings->t203_ms;
	} else {
		listen_to_peer(d, now_ms);
	}
}

static void on_release(struct direct_floor *d, int64_t now_ms)
{
	d->peer_queued = false;
	d->tail_ends_ms = now_ms + DIRECT_TAIL_MS;
	if (d->state == O_HAS_NO_PERMISSION || d->state == O_PENDING_GRANTED)
		fall_silent(d, now_ms);
	else if (d->state == O_QUEUED)
		request(d, now_ms);
}

/* The user holds the button while queued, so a grant needs no second press, and no T233. */
static void on_answer(struct direct_floor *d, const struct floor_msg *msg, int64_t now_ms)
{
	if (d->state != O_PENDING_REQUEST && d->state != O_QUEUED)
		return;
	if (msg->type == FLOOR_GRANTED) {
		take(d, now_ms);
	} else if (msg->type == FLOOR_DENY) {
		listen_to_peer(d, now_ms);
		floor_show_denied(msg);
	} else if (msg->queue_position != FLOOR_POSITION_NOT_QUEUED) {
		enter(d, O_QUEUED, now_ms + d->machine.settings->t203_ms);
		floor_show_taken(&d->machine, NULL);
		floor_show_queued(msg);
	} else if (d->state == O_QUEUED) {
		request(d, now_ms);
	}
}

static bool names(const struct floor_msg *msg, const char *user)
{
	char text[URI_SIZE] = { 0 };
	char id[URI_SIZE];

	if (!(msg->fields & FLOOR_HAS(USER_ID)) || msg->user_id.len >= sizeof(text))
		return false;
	memcpy(text, msg->user_id.data, msg->user_id.len);
	return uri_normalize(id, text) == 0 && strcmp(id, user) == 0;
}

static void message(struct floor_machine *machine, const struct floor_msg *msg, int64_t now_ms)
{
	struct direct_floor *d = direct_of(machine);
	bool is_answer = msg->type == FLOOR_GRANTED || msg->type == FLOOR_DENY;

	if (msg->type == FLOOR_QUEUE_POSITION_INFO || (is_answer && names(msg, machine->id))) {
		on_answer(d, msg, now_ms);
		return;
	}
	if (!names(msg, machine->peer))
		return;
	d->peer_ssrc = msg->sender_ssrc;
	if (msg->type == FLOOR_REQUEST)
		on_request(d, msg, now_ms);
	else if (msg->type == FLOOR_RELEASE)
		on_release(d, now_ms);
	else if (msg->type == FLOOR_TAKEN || msg->type == FLOOR_GRANTED)
		on_peer_talks(d, now_ms);
	else if (msg->type == FLOOR_QUEUE_POSITION_REQUEST && d->state == O_HAS_PERMISSION)
		answer_peer(d, FLOOR_QUEUE_POSITION_INFO);
}

static void speech(struct floor_machine *machine, uint32_t ssrc, int64_t now_ms)
{
	struct direct_floor *d = direct_of(machine);

	d->peer_ssrc = ssrc;
	if (now_ms >= d->tail_ends_ms || d->state == O_PENDING_GRANTED)
		on_peer_talks(d, now_ms);
}

static void repeat_or_give_up(struct direct_floor *d, int64_t now_ms)
{
	bool again = repeat_again(&d->machine.repeat, now_ms);

	if (d->state == O_PENDING_REQUEST) {
		send_ours(d, again ? FLOOR_REQUEST : FLOOR_TAKEN);
		if (!again)
			take(d, now_ms);
	} else if (again && d->state == O_QUEUED) {
		send_ours(d, FLOOR_QUEUE_POSITION_REQUEST);
	} else if (again) {
		answer_peer(d, FLOOR_GRANTED);
	} else {
		if (d->state == O_QUEUED)
			floor_show_unanswered();
		fall_silent(d, now_ms);
	}
}

static void expire(struct direct_floor *d, int64_t now_ms)
{
	d->machine.due_ms = NEVER;
	if (d->state == O_SILENCE) {
		d->machine.host->inactive(d->machine.user);
	} else if (d->state == O_HAS_NO_PERMISSION) {
		fall_silent(d, now_ms);
	} else if (d->state == O_QUEUED) {
		request(d, now_ms);
	} else if (!d->warned) {
		d->warned = true;
		d->machine.due_ms = now_ms + d->machine.settings->t207_ms;
		event_emit_bare(EVENT_TALK_WARNING);
	} else {
		floor_show_revoked(&d->machine, FLOOR_REVOKE_TOO_LONG);
		end_burst(d, now_ms);
	}
}

static void advance(struct floor_machine *machine, int64_t now_ms)
{
	if (machine->repeat.due_ms <= now_ms)
		repeat_or_give_up(direct_of(machine), now_ms);
	if (machine->due_ms <= now_ms)
		expire(direct_of(machine), now_ms);
}

const struct floor_ops direct_floor_ops = {
	start, press, release, upgrade, message, speech, advance, has_or_awaits_floor,
};
