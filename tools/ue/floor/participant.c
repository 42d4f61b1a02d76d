#include "tools/ue/floor/participant.h"

#include "lib/base/util.h"

static struct ue_participant *participant_of(const struct floor_machine *machine)
{
	return CONTAINER_OF(machine, struct ue_participant, machine);
}

static void enter(struct ue_participant *p, enum participant_state state)
{
	p->state = state;
	repeat_stop(&p->machine.repeat);
}

static void send_message(struct ue_participant *p, enum floor_type type)
{
	static const char location_not_provided[] = { 0 }; /* 6.2.4.3.5 */
	struct floor_msg msg = floor_message(&p->machine, type);

	if (type == FLOOR_REQUEST && p->machine.priority > 0) {
		msg.fields |= FLOOR_HAS(PRIORITY);
		msg.priority = p->machine.priority;
	}
	if (type == FLOOR_REQUEST) {
		msg.fields |= FLOOR_HAS(LOCATION);
		msg.location = (struct floor_bytes){ location_not_provided, 1 };
	}
	if (type == FLOOR_QUEUE_POSITION_REQUEST)
		msg.fields = 0;
	p->machine.host->send(p->machine.user, &msg);
}

static void acknowledge(struct ue_participant *p, enum floor_type type)
{
	struct floor_msg ack = floor_message(&p->machine, FLOOR_ACK);

	ack.fields = FLOOR_HAS(SOURCE) | FLOOR_HAS(MESSAGE_TYPE);
	ack.source = FLOOR_SOURCE_CLIENT;
	ack.acked_type = type;
	p->machine.host->send(p->machine.user, &ack);
}

void participant_keep_alive(struct ue_participant *participant)
{
	acknowledge(participant, FLOOR_IDLE);
}

static void await_grant(struct ue_participant *p, int64_t now_ms)
{
	const struct settings *settings = p->machine.settings;

	enter(p, U_PENDING_REQUEST);
	repeat_start(&p->machine.repeat, now_ms, settings->t101_ms, settings->c101);
}

static void request(struct ue_participant *p, int64_t now_ms)
{
	send_message(p, FLOOR_REQUEST);
	await_grant(p, now_ms);
}

static void give_back(struct ue_participant *p, int64_t now_ms)
{
	const struct settings *settings = p->machine.settings;

	send_message(p, FLOOR_RELEASE);
	enter(p, U_PENDING_RELEASE);
	repeat_start(&p->machine.repeat, now_ms, settings->t100_ms, settings->c100);
}

static void take(struct ue_participant *p, const struct floor_msg *grant)
{
	enter(p, U_HAS_PERMISSION);
	p->machine.due_ms = NEVER;
	floor_show_granted(&p->machine, grant);
}

static bool is_waiting(const struct ue_participant *p)
{
	return p->state == U_PENDING_REQUEST || p->state == U_QUEUED;
}

static bool has_or_awaits_floor(const struct floor_machine *machine)
{
	const struct ue_participant *p = participant_of(machine);

	return is_waiting(p) || p->state == U_HAS_PERMISSION || p->upgrading;
}

static void start(struct floor_machine *machine, enum floor_start how, int64_t now_ms)
{
	struct ue_participant *p = participant_of(machine);

	enter(p, U_HAS_NO_PERMISSION);
	machine->due_ms = NEVER;
	p->at_start = how != FLOOR_START_GRANTED;
	if (how == FLOOR_START_REQUESTED)
		await_grant(p, now_ms);
	else if (how == FLOOR_START_GRANTED)
		take(p, NULL);
}

static void press(struct floor_machine *machine, int64_t now_ms)
{
	struct ue_participant *p = participant_of(machine);

	if (p->state == U_QUEUED) {
		send_message(p, FLOOR_QUEUE_POSITION_REQUEST);
		repeat_start(&machine->repeat, now_ms, machine->settings->t104_ms,
			     machine->settings->c104);
	} else if (p->state == U_HAS_NO_PERMISSION || p->state == U_PENDING_RELEASE) {
		p->at_start = false;
		request(p, now_ms);
	}
}

static void release(struct floor_machine *machine, int64_t now_ms)
{
	struct ue_participant *p = participant_of(machine);

	if (!has_or_awaits_floor(machine))
		return;
	p->at_start = false;
	p->upgrading = false;
	floor_show_released(machine);
	give_back(p, now_ms);
}

/* The answer on the floor channel may come before the answer to the re-INVITE, or be lost. */
static void upgrade(struct floor_machine *machine, enum floor_upgrade step, int64_t now_ms)
{
	struct ue_participant *p = participant_of(machine);

	if (step == FLOOR_UPGRADE_ACCEPTED && p->upgrading && p->state != U_HAS_PERMISSION) {
		p->at_start = false;
		await_grant(p, now_ms);
	}
	p->upgrading = step == FLOOR_UPGRADE_SENT && p->state != U_HAS_PERMISSION;
}

/* A grant that nobody here waits for must not open the microphone. */
static void on_granted(struct ue_participant *p, const struct floor_msg *msg, int64_t now_ms)
{
	if (is_waiting(p) || p->upgrading || p->at_start)
		take(p, msg);
	else if (p->state == U_HAS_NO_PERMISSION)
		give_back(p, now_ms);
}

/*
 * A request of ours stays pending, where 6.2.4.4.11 would drop it: when two requests cross, the
 * server follows the Floor Taken with its answer to ours, which may be a place in the queue.
 */
static void on_taken(struct ue_participant *p, const struct floor_msg *msg, int64_t now_ms)
{
	if (!is_waiting(p) || p->at_start)
		enter(p, U_HAS_NO_PERMISSION);
	p->machine.due_ms = now_ms + p->machine.settings->t103_ms;
	floor_show_revoked(&p->machine, FLOOR_REVOKE_PREEMPTED);
	floor_show_taken(&p->machine, msg);
}

/* A server that has restarted knows of no holder and no queue, so the button asks again. */
static void on_idle(struct ue_participant *p, int64_t now_ms)
{
	p->machine.due_ms = NEVER;
	floor_show_idle(&p->machine);
	if (p->state == U_HAS_PERMISSION || p->state == U_QUEUED)
		request(p, now_ms);
	else if (p->state == U_PENDING_RELEASE)
		enter(p, U_HAS_NO_PERMISSION);
}

static void on_deny(struct ue_participant *p, const struct floor_msg *msg)
{
	if (!is_waiting(p) && !p->upgrading)
		return;
	enter(p, U_HAS_NO_PERMISSION);
	floor_show_denied(msg);
}

static void on_revoke(struct ue_participant *p, const struct floor_msg *msg, int64_t now_ms)
{
	if (p->state != U_HAS_PERMISSION && p->state != U_HAS_NO_PERMISSION)
		return;
	floor_show_revoked(&p->machine,
			   msg->fields & FLOOR_HAS(REJECT_CAUSE) ? msg->cause : FLOOR_REVOKE_OTHER);
	give_back(p, now_ms);
}

static void on_queue_position(struct ue_participant *p, const struct floor_msg *msg, int64_t now_ms)
{
	if (!is_waiting(p) && !p->upgrading)
		return;
	if ((msg->fields & FLOOR_HAS(QUEUE_INFO)) &&
	    msg->queue_position == FLOOR_POSITION_NOT_QUEUED) {
		if (p->state == U_QUEUED)
			request(p, now_ms);
		return;
	}
	enter(p, U_QUEUED);
	floor_show_queued(msg);
}

static void message(struct floor_machine *machine, const struct floor_msg *msg, int64_t now_ms)
{
	struct ue_participant *p = participant_of(machine);

	if (msg->ack_wanted)
		acknowledge(p, msg->type);
	switch (msg->type) {
	case FLOOR_GRANTED:
		on_granted(p, msg, now_ms);
		p->upgrading = false;
		break;
	case FLOOR_DENY:
		on_deny(p, msg);
		p->upgrading = false;
		break;
	case FLOOR_QUEUE_POSITION_INFO:
		on_queue_position(p, msg, now_ms);
		p->upgrading = false;
		break;
	case FLOOR_TAKEN:
		on_taken(p, msg, now_ms);
		break;
	case FLOOR_IDLE:
		on_idle(p, now_ms);
		break;
	case FLOOR_REVOKE:
		on_revoke(p, msg, now_ms);
		break;
	default:
		return;
	}
	p->at_start = false;
}

static void speech(struct floor_machine *machine, uint32_t ssrc UNUSED, int64_t now_ms)
{
	if (machine->talker == TALKER_PEER)
		machine->due_ms = now_ms + machine->settings->t103_ms;
}

static void repeat_or_give_up(struct ue_participant *p, int64_t now_ms)
{
	static const enum floor_type repeated[] = {
		[U_PENDING_REQUEST] = FLOOR_REQUEST,
		[U_PENDING_RELEASE] = FLOOR_RELEASE,
		[U_QUEUED] = FLOOR_QUEUE_POSITION_REQUEST,
	};

	if (repeat_again(&p->machine.repeat, now_ms)) {
		send_message(p, repeated[p->state]);
		return;
	}
	p->at_start = false;
	if (is_waiting(p))
		floor_show_unanswered();
	if (p->state == U_QUEUED)
		give_back(p, now_ms);
	else
		enter(p, U_HAS_NO_PERMISSION);
}

static void advance(struct floor_machine *machine, int64_t now_ms)
{
	if (machine->repeat.due_ms <= now_ms)
		repeat_or_give_up(participant_of(machine), now_ms);
	if (machine->due_ms <= now_ms) {
		machine->due_ms = NEVER;
		floor_show_idle(machine);
	}
}

const struct floor_ops participant_ops = {
	start, press, release, upgrade, message, speech, advance, has_or_awaits_floor,
};
