/* Floor control messages, on- and off-network (TS 24.380 clause 8). */
#ifndef LIB_WIRE_FLOOR_MSG_H
#define LIB_WIRE_FLOOR_MSG_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define FLOOR_HEADER_LEN 12
#define FLOOR_MSG_MAX 1400 /* holds the fields of any message that the procedures send */

enum floor_type {
	FLOOR_REQUEST = 0,
	FLOOR_GRANTED = 1,
	FLOOR_TAKEN = 2,
	FLOOR_DENY = 3,
	FLOOR_RELEASE = 4,
	FLOOR_IDLE = 5,
	FLOOR_REVOKE = 6,
	FLOOR_QUEUE_POSITION_REQUEST = 8,
	FLOOR_QUEUE_POSITION_INFO = 9,
	FLOOR_ACK = 10,
	FLOOR_MEDIA_FLOW_CONTROL = 11,
	FLOOR_QUEUED_REQUESTS = 14
};

enum floor_field {
	FLOOR_FIELD_PRIORITY = 0,
	FLOOR_FIELD_DURATION = 1,
	FLOOR_FIELD_REJECT_CAUSE = 2,
	FLOOR_FIELD_QUEUE_INFO = 3,
	FLOOR_FIELD_GRANTED_PARTY = 4,
	FLOOR_FIELD_PERMISSION = 5,
	FLOOR_FIELD_USER_ID = 6,
	FLOOR_FIELD_QUEUE_SIZE = 7,
	FLOOR_FIELD_SEQUENCE = 8,
	FLOOR_FIELD_QUEUED_USER_ID = 9,
	FLOOR_FIELD_SOURCE = 10,
	FLOOR_FIELD_TRACK_INFO = 11,
	FLOOR_FIELD_MESSAGE_TYPE = 12,
	FLOOR_FIELD_INDICATOR = 13,
	FLOOR_FIELD_SSRC = 14,
	FLOOR_FIELD_LOCATION = 19,
	FLOOR_FIELD_LOCATIONS = 20,
	FLOOR_FIELD_QUEUED_PURPOSE = 21,
	FLOOR_FIELD_QUEUED_RESULT = 23,
	FLOOR_FIELD_MEDIA_FLOW = 24
};

#define FLOOR_HAS(field) (UINT32_C(1) << FLOOR_FIELD_##field)

enum floor_deny_cause {
	FLOOR_DENY_ANOTHER_HAS_PERMISSION = 1,
	FLOOR_DENY_INTERNAL_ERROR = 2,
	FLOOR_DENY_ONLY_ONE_PARTICIPANT = 3,
	FLOOR_DENY_RETRY_AFTER = 4,
	FLOOR_DENY_RECEIVE_ONLY = 5,
	FLOOR_DENY_NO_RESOURCES = 6,
	FLOOR_DENY_QUEUE_FULL = 7,
	FLOOR_DENY_OTHER = 255
};

enum floor_revoke_cause {
	FLOOR_REVOKE_ONLY_ONE_CLIENT = 1,
	FLOOR_REVOKE_TOO_LONG = 2,
	FLOOR_REVOKE_NO_PERMISSION = 3,
	FLOOR_REVOKE_PREEMPTED = 4,
	FLOOR_REVOKE_NO_RESOURCES = 6,
	FLOOR_REVOKE_OTHER = 255
};

#define FLOOR_LOCATION_NOT_PROVIDED 0 /* a location's type (8.2.3.21) */

enum floor_source {
	FLOOR_SOURCE_CLIENT = 0,
	FLOOR_SOURCE_PARTICIPATING = 1,
	FLOOR_SOURCE_CONTROLLING = 2,
	FLOOR_SOURCE_NON_CONTROLLING = 3
};

#define FLOOR_INDICATOR_NORMAL 0x8000
#define FLOOR_INDICATOR_BROADCAST 0x4000
#define FLOOR_INDICATOR_EMERGENCY 0x1000
#define FLOOR_INDICATOR_IMMINENT_PERIL 0x0800
#define FLOOR_INDICATOR_QUEUEING 0x0400

#define FLOOR_POSITION_NOT_QUEUED 254
#define FLOOR_POSITION_UNKNOWN 255

#define FLOOR_PURPOSE_CANCEL_REQUEST 0
#define FLOOR_PURPOSE_CANCEL_RESULT 1
#define FLOOR_CANCEL_NOT_AUTHORIZED 1

#define FLOOR_MEDIA_FLOW_RESUME 0x8000

/* Not NUL-terminated. After parsing it points into the packet. */
struct floor_bytes {
	const char *data;
	size_t len;
};

/* A member counts only if its bit is in `fields`: FLOOR_HAS(PRIORITY) | FLOOR_HAS(SSRC). */
struct floor_msg {
	enum floor_type type; /* may be one that has no name here */
	bool ack_wanted;
	uint32_t sender_ssrc; /* the header's */
	uint32_t fields;

	uint8_t priority;
	uint16_t duration_s;
	uint16_t cause; /* REJECT_CAUSE */
	struct floor_bytes phrase;
	uint8_t queue_position; /* QUEUE_INFO */
	uint8_t queue_priority;
	struct floor_bytes granted_party;
	uint16_t permission;
	struct floor_bytes user_id;
	uint16_t queue_size;
	uint16_t sequence;
	struct floor_bytes queued_user_id;
	uint16_t source;
	struct floor_bytes track_info;
	uint8_t acked_type; /* MESSAGE_TYPE, without the ack bit */
	uint16_t indicator;
	uint32_t ssrc;
	struct floor_bytes location;
	struct floor_bytes locations;
	uint16_t queued_purpose;
	uint16_t queued_result;
	uint16_t media_flow;
};

/*
 * Reads the first RTCP packet of data. Returns 0; ENOMSG for RTCP that is not floor control; or
 * EBADMSG. Except with EBADMSG, *used is its length, and another may follow. Unknown and misshapen
 * fields are skipped; of a repeated field the first counts; Release 13.0 field IDs are understood.
 */
int floor_msg_parse(struct floor_msg *msg, const uint8_t *data, size_t len, size_t *used);

/* Returns the length, or 0 if it does not fit or a text is too long for its field. */
size_t floor_msg_write(const struct floor_msg *msg, uint8_t *out, size_t size);

/* "request", "granted" and so on, or "unknown". */
const char *floor_type_name(enum floor_type type);

/* For text of at most 255 octets, which must outlive the result. */
struct floor_bytes floor_text(const char *text);

#endif
