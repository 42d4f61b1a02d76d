#include "lib/wire/discovery.h"

#include <errno.h>
#include <string.h>

#include "lib/wire/octets.h"

#define MAGIC 0x4d435044 /* "MCPD" */
#define VERSION 1

static void read_address(struct octets *in, struct addr *address)
{
	struct octets value = octets_counted(in, 1);

	if (value.left == sizeof(address->v4.sin_addr)) {
		address->v4.sin_family = AF_INET;
		memcpy(&address->v4.sin_addr, value.next, value.left);
	} else if (value.left == sizeof(address->v6.sin6_addr)) {
		address->v6.sin6_family = AF_INET6;
		memcpy(&address->v6.sin6_addr, value.next, value.left);
	} else {
		in->failed = true;
	}
}

int discovery_parse(struct discovery_msg *msg, const void *datagram, size_t len)
{
	struct octets in = { datagram, len, false };
	uint32_t magic = octets_uint(&in, 4);
	uint32_t version = octets_uint(&in, 1);
	uint32_t type = octets_uint(&in, 1);

	memset(msg, 0, sizeof(*msg));
	if (in.failed || magic != MAGIC)
		return EBADMSG;
	if (version != VERSION || type < DISCOVERY_ANNOUNCEMENT || type > DISCOVERY_RESPONSE)
		return ENOTSUP;
	msg->type = type;
	msg->lifetime_ms = octets_uint(&in, 4);
	msg->sender.layer2_id = octets_uint(&in, DISCOVERY_LAYER2_LEN);
	read_address(&in, &msg->sender.address);
	octets_uri(&in, 1, msg->sender.user);
	if (type == DISCOVERY_REQUEST)
		msg->target_count = octets_uint(&in, 1);
	if (msg->target_count > DISCOVERY_MAX_TARGETS)
		return EBADMSG;
	for (size_t i = 0; i < msg->target_count; i++)
		octets_uri(&in, 1, msg->targets[i]);
	return in.failed ? EBADMSG : 0;
}

void discovery_write(struct buf *out, const struct discovery_msg *msg)
{
	const struct addr *address = &msg->sender.address;

	octets_add_uint(out, 4, MAGIC);
	octets_add_uint(out, 1, VERSION);
	octets_add_uint(out, 1, msg->type);
	octets_add_uint(out, 4, msg->lifetime_ms);
	octets_add_uint(out, DISCOVERY_LAYER2_LEN, msg->sender.layer2_id);
	if (addr_family(address) == AF_INET)
		octets_add_counted(out, 1, &address->v4.sin_addr, sizeof(address->v4.sin_addr));
	else
		octets_add_counted(out, 1, &address->v6.sin6_addr, sizeof(address->v6.sin6_addr));
	octets_add_counted(out, 1, msg->sender.user, strlen(msg->sender.user));
	if (msg->type != DISCOVERY_REQUEST)
		return;
	octets_add_uint(out, 1, msg->target_count);
	for (size_t i = 0; i < msg->target_count; i++)
		octets_add_counted(out, 1, msg->targets[i], strlen(msg->targets[i]));
}
