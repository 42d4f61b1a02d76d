#include "floor/media/ports.h"

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/base/random.h"

#define BIND_TRIES_MAX 128

static int open_socket(const struct addr *host, uint16_t port, int *fdp)
{
	struct addr local = *host;
	int on = 1;
	int fd = socket(addr_family(host), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (fd < 0)
		return errno == ENFILE ? EMFILE : errno;
	addr_set_port(&local, port);
	if ((addr_family(host) == AF_INET6 &&
	     setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on)) != 0) ||
	    bind(fd, &local.sa, addr_len(&local)) != 0) {
		int err = errno;

		close(fd);
		return err;
	}
	*fdp = fd;
	return 0;
}

static int open_pair(const struct addr *host, uint16_t port, int fds[2])
{
	int err = open_socket(host, port, &fds[0]);

	if (!err && (err = open_socket(host, port + 1, &fds[1])) != 0)
		close(fds[0]);
	return err;
}

static void ring_append(const struct ports *ports, struct port_pool *pool, unsigned pair)
{
	struct port_pair *head = &pool->pairs[ports->pair_count];

	pool->pairs[pair].older = head->older;
	pool->pairs[pair].newer = (uint16_t)ports->pair_count;
	pool->pairs[head->older].newer = (uint16_t)pair;
	head->older = (uint16_t)pair;
	pool->free_count++;
}

static void ring_remove(struct port_pool *pool, unsigned pair)
{
	const struct port_pair *entry = &pool->pairs[pair];

	pool->pairs[entry->older].newer = entry->newer;
	pool->pairs[entry->newer].older = entry->older;
	pool->free_count--;
}

/* The ring starts at a random pair, so that a restart does not reuse the last run's first ports. */
static int init_pool(const struct ports *ports, struct port_pool *pool, const struct addr *address)
{
	unsigned count = ports->pair_count;
	unsigned start = random_u32() % count;
	int fd = -1;
	int err = open_socket(address, 0, &fd);

	if (err)
		return err;
	close(fd);
	pool->address = *address;
	pool->pairs = calloc(count + 1, sizeof(*pool->pairs));
	if (!pool->pairs)
		return ENOMEM;
	pool->pairs[count].older = pool->pairs[count].newer = (uint16_t)count;
	for (unsigned i = 0; i < count; i++)
		ring_append(ports, pool, (start + i) % count);
	return 0;
}

int ports_init(struct ports *ports, const struct media_settings *settings)
{
	unsigned first = (settings->port_min + 1U) & ~1U;
	int err = 0;

	*ports = (struct ports){ .first_port = (uint16_t)first };
	if (settings->address_count == 0 || first == 0 || settings->port_max <= first)
		return EINVAL;
	ports->pair_count = (settings->port_max + 1U - first) / 2;
	ports->pools = calloc(settings->address_count, sizeof(*ports->pools));
	if (!ports->pools)
		return ENOMEM;
	ports->pool_count = settings->address_count;
	for (size_t i = 0; i < ports->pool_count && !err; i++)
		err = init_pool(ports, &ports->pools[i], &settings->addresses[i]);
	return err ? err
		   : own_ports_new(&ports->own, settings, ports->first_port, ports->pair_count);
}

void ports_destroy(struct ports *ports)
{
	for (size_t i = 0; i < ports->pool_count; i++)
		free(ports->pools[i].pairs);
	free(ports->pools);
	own_ports_free(ports->own);
}

int ports_choose_pool(const struct ports *ports, int family)
{
	int best = -1;

	if (family == AF_UNSPEC)
		family = addr_family(&ports->pools[0].address);
	for (size_t i = 0; i < ports->pool_count; i++) {
		if (addr_family(&ports->pools[i].address) == family &&
		    (best < 0 || ports->pools[i].free_count > ports->pools[best].free_count))
			best = (int)i;
	}
	return best;
}

int ports_find_pool(const struct ports *ports, const struct addr *address)
{
	for (size_t i = 0; i < ports->pool_count; i++) {
		if (addr_same_host(&ports->pools[i].address, address))
			return (int)i;
	}
	return -1;
}

/* Ports below the range come out beyond it. */
static unsigned pair_of(const struct ports *ports, uint16_t port)
{
	return (unsigned)(port - ports->first_port) / 2;
}

static void set_taken(struct ports *ports, unsigned pool_index, uint16_t port, bool taken)
{
	struct port_pool *pool = &ports->pools[pool_index];
	unsigned pair = pair_of(ports, port);

	pool->pairs[pair].taken[port % 2] = taken;
	if (pool->pairs[pair].taken[1 - port % 2])
		return;
	if (taken)
		ring_remove(pool, pair);
	else
		ring_append(ports, pool, pair);
	own_ports_mark(ports->own, pool_index, pair, taken);
}

int ports_take_pair(struct ports *ports, unsigned pool_index, uint16_t *even_port, int fds[2])
{
	struct port_pool *pool = &ports->pools[pool_index];

	for (unsigned tries = 0; tries < pool->free_count && tries < BIND_TRIES_MAX; tries++) {
		unsigned pair = pool->pairs[ports->pair_count].newer;
		uint16_t port = (uint16_t)(ports->first_port + 2 * pair);
		int err = open_pair(&pool->address, port, fds);

		if (!err) {
			set_taken(ports, pool_index, port, true);
			set_taken(ports, pool_index, port + 1, true);
			*even_port = port;
		}
		if (err != EADDRINUSE)
			return err;
		ring_remove(pool, pair);
		ring_append(ports, pool, pair);
	}
	return ENOSPC;
}

int ports_take(struct ports *ports, unsigned pool_index, uint16_t port, int *fdp)
{
	const struct port_pool *pool = &ports->pools[pool_index];
	unsigned pair = pair_of(ports, port);

	if (pair >= ports->pair_count)
		return EADDRNOTAVAIL;
	if (pool->pairs[pair].taken[port % 2])
		return EADDRINUSE;

	int err = open_socket(&pool->address, port, fdp);

	if (!err)
		set_taken(ports, pool_index, port, true);
	return err;
}

void ports_give_back(struct ports *ports, unsigned pool_index, uint16_t port)
{
	set_taken(ports, pool_index, port, false);
}
