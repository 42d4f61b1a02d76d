/*
 * The port range on each local address, handed out in even/odd pairs. The pair that has been free
 * longest goes first, so that stray packets of an old call do not reach a new one. SIP thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_PORTS_H
#define FLOOR_MEDIA_PORTS_H

#include "floor/media/own_ports.h"

struct port_pair {
	uint16_t older, newer; /* in the ring of free pairs */
	bool taken[2];         /* the pair is free when neither port is */
};

struct port_pool {
	struct addr address;
	unsigned free_count;
	struct port_pair *pairs; /* one more than there are: the ring's head */
};

struct ports {
	uint16_t first_port;
	unsigned pair_count; /* in each pool */
	struct port_pool *pools;
	size_t pool_count;
	struct own_ports *own;
};

/* On failure too, ports_destroy cleans up. */
int ports_init(struct ports *ports, const struct media_settings *settings);
void ports_destroy(struct ports *ports);

/* The pool of this family with the most free pairs, or -1. */
int ports_choose_pool(const struct ports *ports, int family);
/* The pool on this address's host, or -1. */
int ports_find_pool(const struct ports *ports, const struct addr *address);

/* Binds both ports of a free pair, passing over those that another program has. */
int ports_take_pair(struct ports *ports, unsigned pool, uint16_t *even_port, int fds[2]);
/* Binds this one port. */
int ports_take(struct ports *ports, unsigned pool, uint16_t port, int *fdp);
/* One port. Close its socket first. */
void ports_give_back(struct ports *ports, unsigned pool, uint16_t port);

#endif
