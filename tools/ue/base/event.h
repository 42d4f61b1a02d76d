/*
 * What the handset tells its user: one line for each event, as a sentence or as JSON. Values may
 * be a peer's text. docs/handset.md lists the events and their fields.
 */
#ifndef TOOLS_UE_BASE_EVENT_H
#define TOOLS_UE_BASE_EVENT_H

#include "lib/base/buf.h"
#include "lib/base/log.h"

enum event_type {
	EVENT_READY,
	EVENT_REGISTRATION_LOST,
	EVENT_AFFILIATED,
	EVENT_DEAFFILIATED,
	EVENT_AFFILIATION_FAILED,
	EVENT_CALLING,
	EVENT_INCOMING_CALL,
	EVENT_MISSED_CALL,
	EVENT_RINGING,
	EVENT_CALL_ESTABLISHED,
	EVENT_MEMBERS_MISSING,
	EVENT_CALL_FAILED,
	EVENT_CALL_ENDED,
	EVENT_FLOOR_GRANTED,
	EVENT_FLOOR_DENIED,
	EVENT_FLOOR_QUEUED,
	EVENT_FLOOR_RELEASED,
	EVENT_FLOOR_REVOKED,
	EVENT_FLOOR_TAKEN,
	EVENT_FLOOR_IDLE,
	EVENT_TALK_WARNING,
	EVENT_MICROPHONE,
	EVENT_PLAYED,
	EVENT_EMERGENCY_STARTED,
	EVENT_EMERGENCY_CANCELLED,
	EVENT_EMERGENCY_REFUSED,
	EVENT_IMMINENT_PERIL_STARTED,
	EVENT_IMMINENT_PERIL_CANCELLED,
	EVENT_IMMINENT_PERIL_REFUSED,
	EVENT_ALERT,
	EVENT_ALERT_CANCELLED,
	EVENT_ALERT_SENT,
	EVENT_ALERT_CONFIRMED,
	EVENT_ALERT_REFUSED,
	EVENT_PEER_FOUND,
	EVENT_PEER_CHANGED,
	EVENT_PEER_LOST,
	EVENT_PEER,
	EVENT_GROUP,
	EVENT_WHO,
	EVENT_ERROR
};

struct event {
	enum event_type type;
	const struct log_field *fields;
	size_t count;
};

typedef void event_sink_fn(void *user, const struct event *event);

/* Events go to one sink, or nowhere. */
void event_set_sink(event_sink_fn *sink, void *user);

#define event_emit(type, ...) event_deliver(&(struct event){ type, LOG_FIELDS(__VA_ARGS__) })
#define event_emit_bare(type) event_deliver(&(struct event){ type, NULL, 0 })
void event_deliver(const struct event *event);
void event_error(const char *format, ...) PRINTF_LIKE(1, 2);

/* Fields that are left out if false, or 0. */
struct log_field event_flag(const char *key, bool value);
struct log_field event_number(const char *key, int value);

const char *event_name(enum event_type type);
/* NULL if the event has no such field, or an empty text in it. */
const struct log_field *event_field(const struct event *event, const char *key);

/* Each appends a whole line. */
void event_write_json(struct buf *out, const struct event *event, int64_t wall_ms);
void event_write_sentence(struct buf *out, const struct event *event);

/* Appends text with '?' for whatever could steer a terminal. */
void event_add_printable(struct buf *out, const char *text);

#endif
