/* The transport layer (RFC 3261 18): listeners, and the connections of TCP and TLS. */
#ifndef LIB_SIP_TRANSPORT_H
#define LIB_SIP_TRANSPORT_H

#include "lib/sip/framing.h"
#include "lib/sip/hop.h"
#include "lib/sip/loop.h"

struct descriptor_budget;
struct tls;
struct transports;

struct transport_settings {
	size_t max_message_bytes;
	struct descriptor_budget *descriptors; /* counts the connections and limits them; or NULL */
	int64_t message_timeout_ms; /* to connect, for the first message, and for the rest of any */
	int64_t idle_ms;            /* a silent connection is closed; 0: never */
	int64_t keep_alive_ms;      /* a silent connection of our own is pinged; 0: never */
	unsigned dscp;
};

/* These are called from the loop, and never from within transports_send. */
struct transport_handler {
	void (*receive)(void *owner, const struct frame *frame, const struct hop *source);
	/* An ICMP error, or the end of a connection. */
	void (*failed)(void *owner, const struct hop_failure *failure);
	/* Sees each datagram first. True if it has dealt with it. */
	bool (*intercepts)(void *owner, struct span datagram, const struct hop *source);
};

int transports_new(struct transports **transportsp, struct loop *loop,
		   const struct transport_settings *settings,
		   const struct transport_handler *handler, void *owner);
/* Takes NULL. */
void transports_free(struct transports *transports);

/* Port 0 takes a free one. `advertised` is the host for Via and Contact, or NULL. */
int transports_listen(struct transports *transports, enum transport transport,
		      const struct addr *addr, const struct addr *advertised);
/* For new connections. It is borrowed until the next call. The program must ignore SIGPIPE. */
void transports_set_tls(struct transports *transports, const struct tls *tls);

/*
 * Never waits: what a connection cannot take yet is queued, up to a limit. Returns 0 or an errno
 * value, and sets the number by which a hop_failure will name the connection.
 */
int transports_send(struct transports *transports, const struct hop *hop, struct span text,
		    uint64_t *connection);
bool transports_is_connected(const struct transports *transports, const struct hop *hop);
/* The same, but also asks the kernel: the end of the stream may not have been read yet. */
bool transports_is_open(const struct transports *transports, const struct hop *hop);

/* Our address for that peer, or NULL if no listener has its transport and address family. */
const struct addr *transports_advertised(const struct transports *transports,
					 const struct hop *peer);
/* Whether a listener is bound to or advertises this host, and unless it is 0, this port. */
bool transports_is_local(const struct transports *transports, const struct addr *addr);

struct udp_queue {
	int64_t delay_ms;        /* how long the last datagram waited, if others wait behind it */
	unsigned buffer_percent; /* how full the socket's buffer is */
};

/* Of the listener that this source sent to. Zero unless it is UDP. */
struct udp_queue transports_queue(const struct transports *transports, const struct hop *source);

#endif
