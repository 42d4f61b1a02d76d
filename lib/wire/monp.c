#include "lib/wire/monp.h"

#include <errno.h>
#include <string.h>

#include "lib/wire/octets.h"

#define LV_E 2 /* the octets of a length */

#define CALL_TYPE_PRIVATE 5
#define CALL_TYPE_EMERGENCY_PRIVATE 6

/* The User location tag read as decimal 78, as one implementation writes it. */
#define TAG_LOCATION_DECIMAL 0x4e
#define TAG_EXTENSION 0x7f
#define EXTENSION_VERSION 1

enum extension_item {
	ITEM_USE_FLOOR_CONTROL = 1,
	ITEM_CAUSE
};

static bool has_sdp(enum monp_type type)
{
	return type == MONP_SETUP_REQUEST || type == MONP_ACCEPT;
}

static void read_setup_modes(struct monp_msg *msg, struct octets *in)
{
	uint32_t commencement = octets_uint(in, 1);
	uint32_t call_type = octets_uint(in, 1);

	msg->manual = commencement == 1;
	msg->emergency = call_type == CALL_TYPE_EMERGENCY_PRIVATE;
	if (commencement > 1 || (call_type != CALL_TYPE_PRIVATE && !msg->emergency))
		in->failed = true;
}

static void read_extension(struct monp_msg *msg, struct octets in)
{
	if (octets_uint(&in, 1) != EXTENSION_VERSION)
		return;
	while (in.left > 0) {
		uint32_t item = octets_uint(&in, 1);
		struct octets value = octets_counted(&in, 1);

		if (value.left != 1)
			continue;
		if (item == ITEM_USE_FLOOR_CONTROL)
			msg->no_floor_control = value.next[0] == 0;
		else if (item == ITEM_CAUSE && value.next[0] < MONP_CAUSE_COUNT)
			msg->cause = value.next[0];
	}
}

/* The tag tells the format, so that an unknown element can be passed over (TS 24.007 11.2.4). */
static void read_optional(struct monp_msg *msg, struct octets *in)
{
	uint32_t tag = octets_uint(in, 1);
	bool long_length = (tag & 0xf0) == 0x70 || tag == TAG_LOCATION_DECIMAL;
	struct octets value;

	if (tag & 0x80)
		return;
	value = octets_counted(in, long_length ? LV_E : 1);
	if (tag == TAG_EXTENSION)
		read_extension(msg, value);
}

int monp_parse(struct monp_msg *msg, const void *datagram, size_t len)
{
	struct octets in = { datagram, len, false };
	uint32_t type = octets_uint(&in, 1);

	memset(msg, 0, sizeof(*msg));
	if (in.failed)
		return EBADMSG;
	if (type < MONP_SETUP_REQUEST || type > MONP_EMERGENCY_CANCEL_ACK)
		return ENOTSUP;
	msg->type = type;
	msg->call_id = octets_uint(&in, 2);
	if (type == MONP_SETUP_REQUEST)
		read_setup_modes(msg, &in);
	if (type == MONP_REJECT)
		msg->reason = octets_uint(&in, 1);
	octets_uri(&in, LV_E, msg->caller);
	octets_uri(&in, LV_E, msg->callee);
	if (has_sdp(type)) {
		struct octets sdp = octets_counted(&in, LV_E);

		msg->sdp = (const char *)sdp.next;
		msg->sdp_len = sdp.left;
	}
	while (in.left > 0)
		read_optional(msg, &in);
	return in.failed ? EBADMSG : 0;
}

static void write_extension(struct buf *out, const struct monp_msg *msg)
{
	uint8_t value[7] = { EXTENSION_VERSION };
	size_t len = 1;

	if (msg->no_floor_control) {
		memcpy(value + len, (uint8_t[]){ ITEM_USE_FLOOR_CONTROL, 1, 0 }, 3);
		len += 3;
	}
	if (msg->cause != MONP_CAUSE_ABSENT) {
		memcpy(value + len, (uint8_t[]){ ITEM_CAUSE, 1, msg->cause }, 3);
		len += 3;
	}
	if (len == 1)
		return;
	octets_add_uint(out, 1, TAG_EXTENSION);
	octets_add_counted(out, LV_E, value, len);
}

void monp_write(struct buf *out, const struct monp_msg *msg)
{
	octets_add_uint(out, 1, msg->type);
	octets_add_uint(out, 2, msg->call_id);
	if (msg->type == MONP_SETUP_REQUEST) {
		octets_add_uint(out, 1, msg->manual);
		octets_add_uint(out, 1,
				msg->emergency ? CALL_TYPE_EMERGENCY_PRIVATE : CALL_TYPE_PRIVATE);
	}
	if (msg->type == MONP_REJECT)
		octets_add_uint(out, 1, msg->reason);
	octets_add_counted(out, LV_E, msg->caller, strlen(msg->caller));
	octets_add_counted(out, LV_E, msg->callee, strlen(msg->callee));
	if (has_sdp(msg->type))
		octets_add_counted(out, LV_E, msg->sdp, msg->sdp_len);
	write_extension(out, msg);
}
