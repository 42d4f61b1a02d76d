#include "tools/ue/base/udp.h"

#include <errno.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <unistd.h>

static bool is_v6(const struct udp *udp)
{
	return addr_family(&udp->local) == AF_INET6;
}

static int set_option(const struct udp *udp, int v4_name, int v6_name, const void *value,
		      socklen_t len)
{
	int level = is_v6(udp) ? IPPROTO_IPV6 : IPPROTO_IP;

	return setsockopt(udp->fd, level, is_v6(udp) ? v6_name : v4_name, value, len) ? errno : 0;
}

static int open_socket(struct udp *udp, const struct addr *local, int shared)
{
	socklen_t len = sizeof(udp->local);
	int err;

	udp->fd = socket(addr_family(local), SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (udp->fd < 0)
		return errno;
	udp->is_open = true;
	if (setsockopt(udp->fd, SOL_SOCKET, SO_REUSEADDR, &shared, sizeof(shared)) == 0 &&
	    bind(udp->fd, &local->sa, addr_len(local)) == 0 &&
	    getsockname(udp->fd, &udp->local.sa, &len) == 0)
		return 0;
	err = errno;
	udp_close(udp);
	return err;
}

int udp_open(struct udp *udp, const struct addr *local)
{
	return open_socket(udp, local, false);
}

/* 0 if no interface has the address. */
static unsigned interface_of(const struct addr *local)
{
	struct ifaddrs *all = NULL;
	unsigned index = 0;

	if (getifaddrs(&all) != 0)
		return 0;
	for (const struct ifaddrs *entry = all; entry && !index; entry = entry->ifa_next) {
		struct addr addr;

		if (entry->ifa_addr && addr_from_sockaddr(&addr, entry->ifa_addr) == 0 &&
		    addr_same_host(&addr, local))
			index = if_nametoindex(entry->ifa_name);
	}
	freeifaddrs(all);
	return index;
}

int udp_open_group(struct udp *udp, const struct addr *group, const struct addr *local)
{
	struct ip_mreqn v4 = { group->v4.sin_addr, local->v4.sin_addr, 0 };
	struct ipv6_mreq v6 = { group->v6.sin6_addr, interface_of(local) };
	struct addr bound = *group;
	int other_links = false;
	int err;

	if (addr_family(group) == AF_INET6)
		bound.v6.sin6_scope_id = v6.ipv6mr_interface;
	if ((err = open_socket(udp, &bound, true)) != 0)
		return err;
	set_option(udp, IP_MULTICAST_ALL, IPV6_MULTICAST_ALL, &other_links, sizeof(other_links));
	return set_option(udp, IP_ADD_MEMBERSHIP, IPV6_JOIN_GROUP,
			  is_v6(udp) ? (void *)&v6 : (void *)&v4,
			  is_v6(udp) ? sizeof(v6) : sizeof(v4));
}

void udp_close(struct udp *udp)
{
	watch_stop(&udp->watch);
	if (udp->is_open)
		close(udp->fd);
	udp->is_open = false;
}

int udp_set_ttl(struct udp *udp, int ttl)
{
	return set_option(udp, IP_TTL, IPV6_UNICAST_HOPS, &ttl, sizeof(ttl));
}

/* The kernel's default of one hop is left as it is. */
int udp_keep_multicast_on_link(struct udp *udp)
{
	struct ip_mreqn v4 = { .imr_address = udp->local.v4.sin_addr };
	unsigned v6 = interface_of(&udp->local);

	return set_option(udp, IP_MULTICAST_IF, IPV6_MULTICAST_IF,
			  is_v6(udp) ? (void *)&v6 : (void *)&v4,
			  is_v6(udp) ? sizeof(v6) : sizeof(v4));
}

int udp_watch(struct udp *udp, struct loop *loop, void (*readable)(struct watch *watch))
{
	return udp->watch.loop ? 0 : watch_start(&udp->watch, loop, udp->fd, readable);
}

void udp_send_to(const struct udp *udp, const struct addr *to, const void *data, size_t len)
{
	sendto(udp->fd, data, len, 0, &to->sa, addr_len(to));
}

ssize_t udp_receive(const struct udp *udp, void *data, size_t size, struct addr *from)
{
	struct addr source = { 0 };
	socklen_t source_len = sizeof(source);
	ssize_t len = recvfrom(udp->fd, data, size, MSG_TRUNC, &source.sa, &source_len);

	if (len < 0 || (size_t)len > size || addr_from_sockaddr(from, &source.sa) != 0)
		return -1;
	return len;
}

int udp_address_towards(struct addr *local, const struct addr *peer)
{
	int fd = socket(addr_family(peer), SOCK_DGRAM | SOCK_CLOEXEC, 0);
	socklen_t len = sizeof(*local);
	int err = 0;

	if (fd < 0)
		return errno;
	if (connect(fd, &peer->sa, addr_len(peer)) != 0 || getsockname(fd, &local->sa, &len) != 0)
		err = errno;
	close(fd);
	addr_set_port(local, 0);
	return err;
}
