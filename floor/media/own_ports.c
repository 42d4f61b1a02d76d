#include "floor/media/own_ports.h"

#include <errno.h>
#include <ifaddrs.h>
#include <stdatomic.h>
#include <stdlib.h>

struct own_ports {
	uint16_t first_port;
	unsigned pair_count;
	/* The bound addresses, and then others at which a packet may reach any of those. */
	struct addr *addresses;
	size_t bound_count, address_count;
	bool has_wildcard;
	atomic_bool taken[]; /* the pairs of the first address, then those of the next */
};

static int add_address(struct own_ports *own, const struct addr *address)
{
	struct addr *addresses =
		reallocarray(own->addresses, own->address_count + 1, sizeof(*address));

	if (!addresses)
		return ENOMEM;
	own->addresses = addresses;
	addresses[own->address_count++] = *address;
	return 0;
}

static int add_interfaces(struct own_ports *own)
{
	struct ifaddrs *interfaces;
	int err = 0;

	if (getifaddrs(&interfaces) != 0)
		return errno;
	for (const struct ifaddrs *at = interfaces; at && !err; at = at->ifa_next) {
		struct addr alias;

		if (at->ifa_addr && addr_from_sockaddr(&alias, at->ifa_addr) == 0)
			err = add_address(own, &alias);
	}
	freeifaddrs(interfaces);
	return err;
}

int own_ports_new(struct own_ports **ownp, const struct media_settings *settings,
		  uint16_t first_port, unsigned pair_count)
{
	struct own_ports *own = calloc(1, sizeof(*own) + settings->address_count * pair_count *
								 sizeof(*own->taken));
	int err = 0;

	if (!own)
		return ENOMEM;
	own->first_port = first_port;
	own->pair_count = pair_count;
	own->bound_count = settings->address_count;
	for (size_t i = 0; i < settings->address_count && !err; i++) {
		err = add_address(own, &settings->addresses[i]);
		own->has_wildcard |= addr_is_wildcard(&settings->addresses[i]);
	}
	for (size_t i = 0; i < settings->advertised_count && !err; i++)
		err = add_address(own, &settings->advertised[i]);
	if (!err && own->has_wildcard)
		err = add_interfaces(own);
	if (err) {
		own_ports_free(own);
		return err;
	}
	*ownp = own;
	return 0;
}

void own_ports_free(struct own_ports *own)
{
	if (!own)
		return;
	free(own->addresses);
	free(own);
}

void own_ports_mark(struct own_ports *own, unsigned address_index, unsigned pair, bool taken)
{
	own->taken[address_index * own->pair_count + pair] = taken;
}

static bool is_alias(const struct own_ports *own, const struct addr *addr)
{
	for (size_t i = own->bound_count; i < own->address_count; i++) {
		if (addr_same_host(&own->addresses[i], addr))
			return true;
	}
	return own->has_wildcard && addr_is_loopback(addr);
}

bool own_ports_include(const struct own_ports *own, const struct addr *addr)
{
	/* Ports below the range come out beyond it. */
	unsigned pair = (unsigned)(addr_port(addr) - own->first_port) / 2;

	if (pair >= own->pair_count)
		return false;
	for (size_t i = 0; i < own->bound_count; i++) {
		if (own->taken[i * own->pair_count + pair] &&
		    (addr_same_host(&own->addresses[i], addr) || is_alias(own, addr)))
			return true;
	}
	return false;
}
