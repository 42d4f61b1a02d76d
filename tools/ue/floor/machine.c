#include "tools/ue/floor/machine.h"

#include <string.h>

#include "lib/base/text.h"
#include "tools/ue/base/event.h"

/* TS 24.380 8.2.6.2 and 8.2.10.2 number the two kinds of cause apart. */
static const char *const deny_reasons[] = {
	[FLOOR_DENY_ANOTHER_HAS_PERMISSION] = "the other party is talking",
	[FLOOR_DENY_INTERNAL_ERROR] = "server error",
	[FLOOR_DENY_ONLY_ONE_PARTICIPANT] = "nobody else is in the call",
	[FLOOR_DENY_RETRY_AFTER] = "too soon after the last request",
	[FLOOR_DENY_RECEIVE_ONLY] = "you may only listen",
	[FLOOR_DENY_NO_RESOURCES] = "no resources",
	[FLOOR_DENY_QUEUE_FULL] = "the queue is full",
};

static const char *const revoke_reasons[] = {
	[FLOOR_REVOKE_ONLY_ONE_CLIENT] = "nobody else is in the call",
	[FLOOR_REVOKE_TOO_LONG] = "you talked too long",
	[FLOOR_REVOKE_NO_PERMISSION] = "no permission to talk",
	[FLOOR_REVOKE_PREEMPTED] = "pre-empted",
	[FLOOR_REVOKE_NO_RESOURCES] = "no resources",
};

static void emit_cause(enum event_type type, unsigned cause, const char *const *reasons,
		       size_t count)
{
	const char *reason = cause < count && reasons[cause] ? reasons[cause] : "other reason";

	event_emit(type, LOG_INT("cause", cause), LOG_TEXT("reason", reason));
}

bool emergency_is_on(struct ue_emergency emergency)
{
	return emergency.ours || emergency.theirs;
}

int64_t floor_deadline(const struct floor_machine *machine)
{
	return earlier(machine->repeat.due_ms, machine->due_ms);
}

/* TS 24.380 8.2.3.15 */
static uint16_t kind_of_call(const struct floor_machine *machine)
{
	uint16_t bits = machine->broadcast ? FLOOR_INDICATOR_BROADCAST : 0;

	if (emergency_is_on(machine->emergency))
		bits |= FLOOR_INDICATOR_EMERGENCY;
	else if (machine->emergency.imminent_peril)
		bits |= FLOOR_INDICATOR_IMMINENT_PERIL;
	return bits ? bits : FLOOR_INDICATOR_NORMAL;
}

struct floor_msg floor_message(const struct floor_machine *machine, enum floor_type type)
{
	return (struct floor_msg){
		.type = type,
		.sender_ssrc = machine->ssrc,
		.fields = FLOOR_HAS(INDICATOR),
		.indicator =
			kind_of_call(machine) | (machine->queueing ? FLOOR_INDICATOR_QUEUEING : 0),
	};
}

void floor_stop_talking(struct floor_machine *machine)
{
	if (machine->talker != TALKER_US)
		return;
	machine->talker = TALKER_UNKNOWN;
	machine->host->talk(machine->user, false, NULL);
}

void floor_show_granted(struct floor_machine *machine, const struct floor_msg *grant)
{
	if (machine->talker == TALKER_US)
		return;
	machine->talker = TALKER_US;
	machine->host->talk(machine->user, true, grant);
}

void floor_show_taken(struct floor_machine *machine, const struct floor_msg *taken)
{
	char user[URI_SIZE];

	if (taken && (taken->fields & FLOOR_HAS(GRANTED_PARTY)) && taken->granted_party.len > 0)
		text_format(user, sizeof(user), "%.*s", (int)taken->granted_party.len,
			    taken->granted_party.data);
	else
		text_copy(user, sizeof(user), machine->peer);
	/* In a group the floor can pass from one peer to the next with no Floor Idle between. */
	if (machine->talker == TALKER_PEER && (!taken || strcmp(user, machine->talking_peer) == 0))
		return;
	floor_stop_talking(machine);
	machine->talker = TALKER_PEER;
	text_copy(machine->talking_peer, sizeof(machine->talking_peer), user);
	event_emit(EVENT_FLOOR_TAKEN, LOG_TEXT("user", user));
}

void floor_show_idle(struct floor_machine *machine)
{
	if (machine->talker == TALKER_NOBODY)
		return;
	floor_stop_talking(machine);
	machine->talker = TALKER_NOBODY;
	event_emit_bare(EVENT_FLOOR_IDLE);
}

void floor_show_released(struct floor_machine *machine)
{
	floor_stop_talking(machine);
	event_emit_bare(EVENT_FLOOR_RELEASED);
}

void floor_show_revoked(struct floor_machine *machine, unsigned cause)
{
	if (machine->talker != TALKER_US)
		return;
	floor_stop_talking(machine);
	emit_cause(EVENT_FLOOR_REVOKED, cause, revoke_reasons, ARRAY_LEN(revoke_reasons));
}

void floor_show_denied(const struct floor_msg *deny)
{
	unsigned cause = deny->fields & FLOOR_HAS(REJECT_CAUSE) ? deny->cause : FLOOR_DENY_OTHER;

	emit_cause(EVENT_FLOOR_DENIED, cause, deny_reasons, ARRAY_LEN(deny_reasons));
}

void floor_show_unanswered(void)
{
	event_emit(EVENT_FLOOR_DENIED, LOG_TEXT("reason", "no answer"));
}

void floor_show_queued(const struct floor_msg *info)
{
	if ((info->fields & FLOOR_HAS(QUEUE_INFO)) &&
	    info->queue_position < FLOOR_POSITION_NOT_QUEUED)
		event_emit(EVENT_FLOOR_QUEUED, LOG_INT("position", info->queue_position));
	else
		event_emit_bare(EVENT_FLOOR_QUEUED);
}
