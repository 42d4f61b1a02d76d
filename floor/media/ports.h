/*
 * The port range on each local address, handed out in even/odd pairs. The pair that has been free
 * longest goes first, so that stray packets of an old call do not reach a new one.
 * For the thread that opens calls, except ports_lead_to_us.
 */
#ifndef FLOOR_MEDIA_PORTS_H
#define FLOOR_MEDIA_PORTS_H

#include <stdatomic.h>

#include "floor/media/media.h"

struct port_pair {
	uint16_t older, newer; /* in the ring of free pairs */
	atomic_bool taken;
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
	struct addr *aliases; /* other addresses at which a packet may reach some pool */
	size_t alias_count;
	bool has_wildcard;
};

/* On failure too, ports_destroy cleans up. */
int ports_init(struct ports *ports, const struct media_settings *settings);
void ports_destroy(struct ports *ports);

/* The pool of this family with the most free pairs, or -1. */
int ports_choose_pool(const struct ports *ports, int family);

/* Binds both ports of a free pair, passing over those that another program has. */
int ports_take(struct ports *ports, unsigned pool, uint16_t *port, int fds[2]);
/* Likewise for the pair that holds `port`. */
int ports_take_again(struct ports *ports, unsigned pool, uint16_t port, int fds[2]);
/* Close its sockets first. */
void ports_give_back(struct ports *ports, unsigned pool, uint16_t port);

/* Whether this is one of our own media sockets just now. Safe on any thread. */
bool ports_lead_to_us(const struct ports *ports, const struct addr *addr);

#endif
