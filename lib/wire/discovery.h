/*
 * Off-network discovery. 3GPP names these messages and their contents, but gives them no encoding:
 * this one is our own, and docs/off-network.md defines it.
 */
#ifndef LIB_WIRE_DISCOVERY_H
#define LIB_WIRE_DISCOVERY_H

#include <stddef.h>
#include <stdint.h>

#include "lib/base/addr.h"
#include "lib/base/buf.h"
#include "lib/base/uri.h"

#define DISCOVERY_PORT 8810
#define DISCOVERY_MAX_TARGETS 4
#define DISCOVERY_LAYER2_LEN 3

enum discovery_type {
	DISCOVERY_ANNOUNCEMENT = 1,
	DISCOVERY_REQUEST,
	DISCOVERY_RESPONSE
};

struct discovery_binding {
	char user[URI_SIZE];
	uint32_t layer2_id;  /* 24 bits */
	struct addr address; /* without a port */
};

struct discovery_msg {
	enum discovery_type type;
	struct discovery_binding sender;
	uint32_t lifetime_ms; /* of the binding; 0 withdraws it */
	size_t target_count;  /* in a request; none asks everyone in the group */
	char targets[DISCOVERY_MAX_TARGETS][URI_SIZE];
};

/* Returns 0, ENOTSUP for another version or message type, or EBADMSG. */
int discovery_parse(struct discovery_msg *msg, const void *datagram, size_t len);
void discovery_write(struct buf *out, const struct discovery_msg *msg);

#endif
