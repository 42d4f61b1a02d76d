/* The address that a SIP message came from or goes to. */
#ifndef LIB_SIP_HOP_H
#define LIB_SIP_HOP_H

#include "lib/base/addr.h"

#define PORT_OF_SIP 5060
#define PORT_OF_SIP_TLS 5061
#define HOP_NAME_SIZE 256
#define HOP_TEXT_SIZE (ADDR_TEXT_SIZE + 4)

enum transport {
	TRANSPORT_UDP,
	TRANSPORT_TCP,
	TRANSPORT_TLS
};

/* "udp", "tcp", "tls", NULL. */
extern const char *const transport_names[];

struct hop {
	enum transport transport;
	struct addr addr;
	struct addr local;        /* ours that the peer has sent to, if it has */
	bool accepted;            /* the peer opened the connection, so its port may be ephemeral */
	char name[HOP_NAME_SIZE]; /* that a TLS peer must prove; "" for its address */
};

struct hop_failure {
	const struct hop *hop;
	uint64_t connection; /* its number; 0 for UDP */
	const char *reason;  /* a constant */
};

/* "udp:192.0.2.1:5060". Returns out. */
const char *hop_format(const struct hop *hop, char out[HOP_TEXT_SIZE]);
/* The reverse. Returns 0 or EINVAL. */
int hop_parse(struct hop *hop, const char *text);

/* From the host of a URI or Via. An address leaves it without a name. */
void hop_set_name(struct hop *hop, const char *host);

/* By transport and address. */
bool hop_equal(const struct hop *a, const struct hop *b);

/* Reads "udp", "tcp" or "tls" in any case. */
bool hop_transport_from_name(enum transport *transport, const char *name, size_t len);

#endif
