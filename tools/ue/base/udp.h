/* UDP sockets that the event loop watches. */
#ifndef TOOLS_UE_BASE_UDP_H
#define TOOLS_UE_BASE_UDP_H

#include <sys/types.h>

#include "lib/base/addr.h"
#include "lib/sip/loop.h"

#define UDP_DATAGRAM_MAX 65536

/* Zeroed memory is a closed socket. */
struct udp {
	bool is_open;
	int fd;
	struct addr local;
	struct watch watch;
};

/* Port 0 takes any. */
int udp_open(struct udp *udp, const struct addr *local);
/* Receives what is sent to the group on the link that has the address `local`. */
int udp_open_group(struct udp *udp, const struct addr *group, const struct addr *local);
void udp_close(struct udp *udp);

int udp_set_ttl(struct udp *udp, int ttl);
/* Sends multicast on the link of the socket's own address, and no further. */
int udp_keep_multicast_on_link(struct udp *udp);

/* Until then, what arrives waits in the socket. Does nothing the second time. */
int udp_watch(struct udp *udp, struct loop *loop, void (*readable)(struct watch *watch));

/* A datagram that cannot be sent is lost like any other. */
void udp_send_to(const struct udp *udp, const struct addr *to, const void *data, size_t len);
/* The length of the next datagram, or -1 if there is none or it is too long. */
ssize_t udp_receive(const struct udp *udp, void *data, size_t size, struct addr *from);

/* The local address from which this machine would reach `peer`. Sends nothing. */
int udp_address_towards(struct addr *local, const struct addr *peer);

#endif
