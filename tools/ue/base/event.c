#include "tools/ue/base/event.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/log_line.h"
#include "lib/base/text.h"

/*
 * In a sentence, {key} stands for a field. A part in brackets is left out if one of its fields is
 * absent or false; {!key} turns that round. A key that ends in _us is shown in milliseconds.
 */
static const struct {
	const char *name;
	const char *sentence;
} events[] = {
	[EVENT_READY] = { "ready", "Ready as {id} on {address}[, registered at {server}]"
				   "[{!server}, off-network][{csk}, floor control protected]" },
	[EVENT_REGISTRATION_LOST] = { "registration_lost", "Not registered: {reason}. Retrying" },
	[EVENT_AFFILIATED] = { "affiliated", "Affiliated to {group}" },
	[EVENT_DEAFFILIATED] = { "deaffiliated", "No longer affiliated to {group}" },
	[EVENT_AFFILIATION_FAILED] = { "affiliation_failed",
				       "[{!cancel}Not][{cancel}Still] affiliated to {group}: "
				       "{reason}[ (SIP {status})]" },
	[EVENT_CALLING] = { "calling",
			    "Calling {peer}[{broadcast}, as a broadcast][{emergency}: EMERGENCY]"
			    "[{imminent_peril}: IMMINENT PERIL]" },
	[EVENT_INCOMING_CALL] = { "incoming_call",
				  "[{emergency}EMERGENCY: ][{imminent_peril}IMMINENT PERIL: ]"
				  "[{!broadcast}Call][{broadcast}Broadcast] from {peer}[ to "
				  "{group}]"
				  "[{alert}, with an alert][{ringing}. Type answer or reject]" },
	[EVENT_MISSED_CALL] = { "missed_call",
				"[{emergency}EMERGENCY: ]Refused a call[ from {peer}]"
				"[ to {group}]: {reason}" },
	[EVENT_RINGING] = { "ringing", "Ringing at {peer}" },
	[EVENT_CALL_ESTABLISHED] = { "call_established",
				     "In a call with {peer} after {setup_us}: {codec}"
				     "[{!floor_control}, no floor control][, encrypted "
				     "{encryption}]"
				     "[{broadcast}, broadcast][{emergency}, EMERGENCY]"
				     "[{imminent_peril}, IMMINENT PERIL]" },
	[EVENT_MEMBERS_MISSING] = { "members_missing",
				    "The call goes on without some required members" },
	[EVENT_CALL_FAILED] = { "call_failed", "No call with {peer}: {reason}[ (SIP {status})]" },
	[EVENT_CALL_ENDED] = { "call_ended", "Call with {peer} ended: {reason}" },
	[EVENT_FLOOR_GRANTED] = { "floor_granted",
				  "You have the floor[ (access time {access_us})]" },
	[EVENT_FLOOR_DENIED] = { "floor_denied", "Floor denied: {reason}" },
	[EVENT_FLOOR_QUEUED] = { "floor_queued", "Queued for the floor[ at position {position}]" },
	[EVENT_FLOOR_RELEASED] = { "floor_released", "You let go of the floor" },
	[EVENT_FLOOR_REVOKED] = { "floor_revoked", "You lost the floor: {reason}" },
	[EVENT_FLOOR_TAKEN] = { "floor_taken", "{user} is talking" },
	[EVENT_FLOOR_IDLE] = { "floor_idle", "The floor is free" },
	[EVENT_TALK_WARNING] = { "talk_warning", "Your time to talk is nearly over" },
	[EVENT_MICROPHONE] = { "microphone", "The microphone is [{open}on][{!open}off]" },
	[EVENT_PLAYED] = { "played", "Finished playing {file}" },
	[EVENT_EMERGENCY_STARTED] = { "emergency_started", "EMERGENCY declared[ by {user}][ in "
							   "{group}][{alert}, with an alert]" },
	[EVENT_EMERGENCY_CANCELLED] = { "emergency_cancelled", "The emergency[ in {group}] is "
							       "over[, cancelled by {user}]" },
	[EVENT_EMERGENCY_REFUSED] = { "emergency_refused",
				      "The emergency[ in {group}] was not "
				      "[{cancel}cancelled][{!cancel}declared]: "
				      "{reason}[ (SIP {status})]" },
	[EVENT_IMMINENT_PERIL_STARTED] = { "imminent_peril_started",
					   "IMMINENT PERIL declared[ by {user}][ in {group}]" },
	[EVENT_IMMINENT_PERIL_CANCELLED] = { "imminent_peril_cancelled",
					     "The imminent peril[ in {group}] is over[, cancelled "
					     "by {user}]" },
	[EVENT_IMMINENT_PERIL_REFUSED] = { "imminent_peril_refused",
					   "The imminent peril was not "
					   "[{cancel}cancelled][{!cancel}declared]: "
					   "{reason}[ (SIP {status})]" },
	[EVENT_ALERT] = { "alert", "ALERT[ from {user}][ of {organization}][ in {group}]"
				   "[, at {position}]" },
	[EVENT_ALERT_CANCELLED] = { "alert_cancelled", "The alert[ of {user}][ in {group}] is "
						       "over[, cancelled by {by}]" },
	[EVENT_ALERT_SENT] = { "alert_sent",
			       "[{!cancel}Sent an][{cancel}Cancelled the] alert to {to}" },
	[EVENT_ALERT_CONFIRMED] = { "alert_confirmed", "The server confirms the "
						       "[{!cancel}alert][{cancel}cancellation]" },
	[EVENT_ALERT_REFUSED] = { "alert_refused",
				  "The server did not [{cancel}cancel][{!cancel}raise] the alert"
				  "[ to {to}][: {reason}][ (SIP {status})]" },
	[EVENT_PEER_FOUND] = { "peer_found", "Found {user} at {address}, layer-2 ID {layer2_id}" },
	[EVENT_PEER_CHANGED] = { "peer_changed",
				 "{user} is now at {address}, layer-2 ID {layer2_id}" },
	[EVENT_PEER_LOST] = { "peer_lost", "Lost {user}: {reason}" },
	[EVENT_PEER] = { "peer",
			 "  {user} at {address}[, layer-2 ID {layer2_id}][{fixed}, fixed]" },
	[EVENT_GROUP] = { "group", "  affiliated to {group}" },
	[EVENT_WHO] = { "who", "You are {id}[, in a call with {peer}][; peers known: {peers}]" },
	[EVENT_ERROR] = { "error", "Error: {message}" },
};

static event_sink_fn *the_sink;
static void *sink_user;

void event_set_sink(event_sink_fn *sink, void *user)
{
	the_sink = sink;
	sink_user = user;
}

void event_deliver(const struct event *event)
{
	if (the_sink)
		the_sink(sink_user, event);
}

void event_error(const char *format, ...)
{
	char message[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(message, sizeof(message), format, arguments);
	va_end(arguments);
	event_emit(EVENT_ERROR, LOG_TEXT("message", message));
}

struct log_field event_flag(const char *key, bool value)
{
	return value ? LOG_BOOL(key, true) : LOG_TEXT(key, NULL);
}

struct log_field event_number(const char *key, int value)
{
	return value ? LOG_INT(key, value) : LOG_TEXT(key, NULL);
}

const char *event_name(enum event_type type)
{
	return events[type].name;
}

const struct log_field *event_field(const struct event *event, const char *key)
{
	for (size_t i = 0; i < event->count; i++) {
		const struct log_field *field = &event->fields[i];

		if (strcmp(field->key, key) == 0 &&
		    (field->type != LOG_FIELD_TEXT || (field->text && field->text[0])))
			return field;
	}
	return NULL;
}

void event_write_json(struct buf *out, const struct event *event, int64_t wall_ms)
{
	log_line_format(out, LOG_FORMAT_JSON, wall_ms,
			event->type == EVENT_ERROR ? LEVEL_ERROR : LEVEL_INFO,
			event_name(event->type), event->fields, event->count);
}

void event_add_printable(struct buf *out, const char *text)
{
	for (size_t left = strlen(text); left > 0;) {
		const uint8_t *c = (const uint8_t *)text;
		size_t len = text_utf8_char_len(text, left);

		if (len == 0 || c[0] < ' ' || c[0] == 0x7f || (c[0] == 0xc2 && c[1] < 0xa0))
			buf_add_text(out, "?");
		else
			buf_add(out, text, len);
		len = len ? len : 1;
		text += len;
		left -= len;
	}
}

/* Appends the field that starts at `key` and ends at '}'. False if its part is to be left out. */
static bool add_field(struct buf *out, const struct event *event, const char *key)
{
	bool negated = key[0] == '!';
	const struct log_field *field;
	char name[32];

	key += negated;
	text_format(name, sizeof(name), "%.*s", (int)strcspn(key, "}"), key);
	field = event_field(event, name);
	if (!field || (field->type == LOG_FIELD_BOOL && !field->number))
		return negated;
	if (field->type == LOG_FIELD_TEXT)
		event_add_printable(out, field->text);
	else if (strstr(name, "_us"))
		buf_printf(out, "%.1f ms", (double)field->number / 1000);
	else if (field->type == LOG_FIELD_INT)
		buf_printf(out, "%" PRId64, field->number);
	return !negated;
}

void event_write_sentence(struct buf *out, const struct event *event)
{
	size_t part_start = 0;
	bool part_kept = true;

	for (const char *at = events[event->type].sentence; *at; at++) {
		if (*at == '[') {
			part_start = out->len;
			part_kept = true;
		} else if (*at == ']') {
			out->len = part_kept ? out->len : part_start;
		} else if (*at == '{') {
			part_kept &= add_field(out, event, at + 1);
			at = strchr(at, '}');
		} else {
			buf_add(out, at, 1);
		}
	}
	buf_add_text(out, "\n");
}
