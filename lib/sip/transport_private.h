#ifndef LIB_SIP_TRANSPORT_PRIVATE_H
#define LIB_SIP_TRANSPORT_PRIVATE_H

#include <sys/queue.h>

#include "lib/base/table.h"
#include "lib/sip/transport.h"

#define READ_BUFFER_BYTES 65536

struct sip_listener {
	STAILQ_ENTRY(sip_listener) link;
	struct transports *transports;
	enum transport transport;
	struct addr bound;
	struct addr advertised;
	int fd;
	struct watch watch;
	struct timer pause; /* of accepting, while the process has no descriptor left */
};

struct transports {
	struct loop *loop;
	struct transport_settings settings;
	const struct transport_handler *handler;
	void *owner;
	const struct tls *tls;
	STAILQ_HEAD(, sip_listener) listeners;
	LIST_HEAD(, connection) connections; /* with the closed ones that are not reported yet */
	struct table by_peer;
	uint64_t last_connection;
	char read_buffer[READ_BUFFER_BYTES];
};

/* socket.c */
/* A socket with our DSCP, or -1 and errno. */
int transport_socket(const struct transports *transports, int family, int type);
void socket_set(int fd, int level, int option, int value);

/* udp.c */
void udp_prepare(const struct sip_listener *listener);
void udp_on_readable(struct watch *watch);
int udp_send(const struct sip_listener *listener, const struct hop *hop, struct span text);
struct udp_queue udp_queue(const struct sip_listener *listener);

/* connections.c */
void connections_on_acceptable(struct watch *watch);
int connections_send(const struct sip_listener *listener, const struct hop *hop, struct span text,
		     uint64_t *number);
void connections_free(struct transports *transports);

#endif
