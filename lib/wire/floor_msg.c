#include "lib/wire/floor_msg.h"

#include <errno.h>
#include <string.h>

#include "lib/base/util.h"
#include "lib/wire/rtp.h"
#include "lib/wire/rtp_octets.h"

#define RTCP_APP 204
#define ACK_BIT 0x10
#define TYPE_MASK 0x0f
#define FIRST_LONG_FIELD 192 /* from this ID on, the length takes two octets */
#define VALUE_MAX 255

static const uint8_t app_name[4] = { 'M', 'C', 'P', 'T' };

enum coding {
	CODING_OCTET, /* and a spare one */
	CODING_NUMBER,
	CODING_BYTES,
	CODING_CAUSE,
	CODING_QUEUE_INFO,
	CODING_SSRC
};

struct field_layout {
	enum floor_field id;
	unsigned old_id; /* in Release 13.0; else the same */
	enum coding coding;
	size_t offset;
};

#define AT(member) offsetof(struct floor_msg, member)

/* In the order of writing, which suits the message layouts of 8.2. */
static const struct field_layout fields[] = {
	{ FLOOR_FIELD_DURATION, 103, CODING_NUMBER, AT(duration_s) },
	{ FLOOR_FIELD_REJECT_CAUSE, 104, CODING_CAUSE, AT(cause) },
	{ FLOOR_FIELD_GRANTED_PARTY, 106, CODING_BYTES, AT(granted_party) },
	{ FLOOR_FIELD_PERMISSION, 108, CODING_NUMBER, AT(permission) },
	{ FLOOR_FIELD_SEQUENCE, 111, CODING_NUMBER, AT(sequence) },
	{ FLOOR_FIELD_SSRC, FLOOR_FIELD_SSRC, CODING_SSRC, AT(ssrc) },
	{ FLOOR_FIELD_PRIORITY, 102, CODING_OCTET, AT(priority) },
	{ FLOOR_FIELD_USER_ID, 109, CODING_BYTES, AT(user_id) },
	{ FLOOR_FIELD_QUEUE_SIZE, 110, CODING_NUMBER, AT(queue_size) },
	{ FLOOR_FIELD_QUEUED_USER_ID, 112, CODING_BYTES, AT(queued_user_id) },
	{ FLOOR_FIELD_QUEUE_INFO, 105, CODING_QUEUE_INFO, AT(queue_position) },
	{ FLOOR_FIELD_SOURCE, 113, CODING_NUMBER, AT(source) },
	{ FLOOR_FIELD_MESSAGE_TYPE, 115, CODING_OCTET, AT(acked_type) },
	{ FLOOR_FIELD_QUEUED_PURPOSE, FLOOR_FIELD_QUEUED_PURPOSE, CODING_NUMBER,
	  AT(queued_purpose) },
	{ FLOOR_FIELD_QUEUED_RESULT, FLOOR_FIELD_QUEUED_RESULT, CODING_NUMBER, AT(queued_result) },
	{ FLOOR_FIELD_MEDIA_FLOW, FLOOR_FIELD_MEDIA_FLOW, CODING_NUMBER, AT(media_flow) },
	{ FLOOR_FIELD_TRACK_INFO, 114, CODING_BYTES, AT(track_info) },
	{ FLOOR_FIELD_INDICATOR, 116, CODING_NUMBER, AT(indicator) },
	{ FLOOR_FIELD_LOCATION, FLOOR_FIELD_LOCATION, CODING_BYTES, AT(location) },
	{ FLOOR_FIELD_LOCATIONS, FLOOR_FIELD_LOCATIONS, CODING_BYTES, AT(locations) },
};

static size_t padded(size_t len)
{
	return (len + 3) & ~(size_t)3;
}

static uint32_t bit_of(const struct field_layout *field)
{
	return UINT32_C(1) << field->id;
}

static const struct field_layout *find_field(unsigned id)
{
	for (size_t i = 0; i < ARRAY_LEN(fields); i++) {
		if (fields[i].id == id || fields[i].old_id == id)
			return &fields[i];
	}
	return NULL;
}

static bool length_suits(enum coding coding, size_t len)
{
	switch (coding) {
	case CODING_BYTES:
		return true;
	case CODING_CAUSE:
		return len >= 2;
	case CODING_SSRC:
		return len == 6 || len == 4; /* some senders count the spare octets as padding */
	default:
		return len == 2;
	}
}

static void read_value(struct floor_msg *msg, const struct field_layout *field,
		       const uint8_t *value, size_t len)
{
	void *member = (char *)msg + field->offset;

	switch (field->coding) {
	case CODING_OCTET:
		*(uint8_t *)member = value[0];
		break;
	case CODING_NUMBER:
		*(uint16_t *)member = octets_get16(value);
		break;
	case CODING_BYTES:
		*(struct floor_bytes *)member = (struct floor_bytes){ (const char *)value, len };
		break;
	case CODING_CAUSE:
		msg->cause = octets_get16(value);
		msg->phrase = (struct floor_bytes){ (const char *)value + 2, len - 2 };
		break;
	case CODING_QUEUE_INFO:
		msg->queue_position = value[0];
		msg->queue_priority = value[1];
		break;
	case CODING_SSRC:
		msg->ssrc = octets_get32(value);
		break;
	}
	msg->fields |= bit_of(field);
}

/* len is a multiple of 4, so a field's ID and length are always there to read. */
static int read_fields(struct floor_msg *msg, const uint8_t *data, size_t len)
{
	for (size_t at = 0; at < len;) {
		bool is_long = data[at] >= FIRST_LONG_FIELD;
		size_t value_at = at + (is_long ? 3 : 2);
		size_t value_len = is_long ? octets_get16(data + at + 1) : data[at + 1];
		const struct field_layout *field = find_field(data[at]);

		if (value_len > len - value_at)
			return EBADMSG;
		if (field && !(msg->fields & bit_of(field)) &&
		    length_suits(field->coding, value_len))
			read_value(msg, field, data + value_at, value_len);
		at = padded(value_at + value_len);
	}
	msg->acked_type &= TYPE_MASK;
	return 0;
}

int floor_msg_parse(struct floor_msg *msg, const uint8_t *data, size_t len, size_t *used)
{
	size_t msg_len = rtcp_packet_len(data, len);

	if (msg_len == 0 || (data[1] == RTCP_APP && msg_len < FLOOR_HEADER_LEN))
		return EBADMSG;
	*used = msg_len;
	if (data[1] != RTCP_APP || memcmp(data + RTCP_HEADER_LEN, app_name, sizeof(app_name)) != 0)
		return ENOMSG;
	*msg = (struct floor_msg){
		.type = (enum floor_type)(data[0] & TYPE_MASK),
		.ack_wanted = data[0] & ACK_BIT,
		.sender_ssrc = rtcp_ssrc(data),
	};
	return read_fields(msg, data + FLOOR_HEADER_LEN, msg_len - FLOOR_HEADER_LEN);
}

/* A value is up to six fixed octets, then any text. */
struct value {
	uint8_t fixed[6];
	size_t fixed_len;
	struct floor_bytes text;
};

static struct value value_of(const struct floor_msg *msg, const struct field_layout *field)
{
	const void *member = (const char *)msg + field->offset;
	struct value value = { .fixed_len = 2 };

	switch (field->coding) {
	case CODING_OCTET:
		value.fixed[0] = *(const uint8_t *)member;
		break;
	case CODING_NUMBER:
		octets_put16(value.fixed, *(const uint16_t *)member);
		break;
	case CODING_BYTES:
		value.fixed_len = 0;
		value.text = *(const struct floor_bytes *)member;
		break;
	case CODING_CAUSE:
		octets_put16(value.fixed, msg->cause);
		value.text = msg->phrase;
		break;
	case CODING_QUEUE_INFO:
		value.fixed[0] = msg->queue_position;
		value.fixed[1] = msg->queue_priority;
		break;
	case CODING_SSRC:
		octets_put32(value.fixed, msg->ssrc);
		value.fixed_len = 6;
		break;
	}
	return value;
}

static size_t write_field(const struct floor_msg *msg, const struct field_layout *field,
			  uint8_t *out, size_t size)
{
	struct value value = value_of(msg, field);
	size_t value_len = value.fixed_len + value.text.len;
	size_t len = padded(2 + value_len);

	if (value_len > VALUE_MAX || len > size)
		return 0;
	memset(out, 0, len);
	out[0] = (uint8_t)field->id;
	out[1] = (uint8_t)value_len;
	memcpy(out + 2, value.fixed, value.fixed_len);
	if (value.text.len > 0)
		memcpy(out + 2 + value.fixed_len, value.text.data, value.text.len);
	return len;
}

size_t floor_msg_write(const struct floor_msg *msg, uint8_t *out, size_t size)
{
	size_t len = FLOOR_HEADER_LEN;

	if (size < len)
		return 0;
	for (size_t i = 0; i < ARRAY_LEN(fields); i++) {
		if (!(msg->fields & bit_of(&fields[i])))
			continue;

		size_t field_len = write_field(msg, &fields[i], out + len, size - len);

		if (field_len == 0)
			return 0;
		len += field_len;
	}
	out[0] = (uint8_t)(0x80 | (msg->ack_wanted ? ACK_BIT : 0) | (msg->type & TYPE_MASK));
	out[1] = RTCP_APP;
	octets_put16(out + 2, (uint16_t)(len / 4 - 1));
	rtcp_set_ssrc(out, msg->sender_ssrc);
	memcpy(out + RTCP_HEADER_LEN, app_name, sizeof(app_name));
	return len;
}

const char *floor_type_name(enum floor_type type)
{
	static const char *const names[] = {
		[FLOOR_REQUEST] = "request",
		[FLOOR_GRANTED] = "granted",
		[FLOOR_TAKEN] = "taken",
		[FLOOR_DENY] = "deny",
		[FLOOR_RELEASE] = "release",
		[FLOOR_IDLE] = "idle",
		[FLOOR_REVOKE] = "revoke",
		[FLOOR_QUEUE_POSITION_REQUEST] = "queue_position_request",
		[FLOOR_QUEUE_POSITION_INFO] = "queue_position_info",
		[FLOOR_ACK] = "ack",
		[FLOOR_MEDIA_FLOW_CONTROL] = "media_flow_control",
		[FLOOR_QUEUED_REQUESTS] = "queued_requests",
	};

	return (size_t)type < ARRAY_LEN(names) && names[type] ? names[type] : "unknown";
}

struct floor_bytes floor_text(const char *text)
{
	return (struct floor_bytes){ text, strlen(text) };
}
