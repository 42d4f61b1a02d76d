/* One TCP or TLS connection: its handshake, what it reads and writes, and its time limits. */
#ifndef LIB_SIP_CONNECTION_H
#define LIB_SIP_CONNECTION_H

#include "lib/sip/transport_private.h"

enum connection_state {
	CONNECTING,
	HANDSHAKING,
	OPEN,
	CLOSED /* its timer reports that and frees it, since a caller may still be using it */
};

struct connection {
	LIST_ENTRY(connection) link;
	struct table_entry entry;
	struct transports *transports;
	uint64_t number;
	struct hop peer;
	enum connection_state state;
	const char *close_reason;
	int fd;
	struct ssl_st *tls;
	struct watch watch;
	struct framer framer;
	bool has_had_message; /* a whole one */
	STAILQ_HEAD(, queued) queue;
	size_t queued_bytes;

	struct timer timer;
	int64_t timer_ms;
	int64_t active_ms;  /* when anything was last read or written */
	int64_t message_ms; /* by when a message must be whole */
	int64_t send_ms;    /* by when the peer must have read more */
	char key[];
};

/* Takes over the socket, also on failure. It is in transports->by_peer under `key` until closed. */
struct connection *connection_new(struct transports *transports, int fd, const struct hop *peer,
				  const char *key);
/* Queues what the socket does not take. Returns 0 or ENOBUFS; any other failure closes it. */
int connection_write(struct connection *connection, struct span text);
/* `reason` is a constant. */
void connection_close(struct connection *connection, const char *reason);
/* At once, and without a report. */
void connection_free(struct connection *connection);

#endif
