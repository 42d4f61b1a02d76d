/* The listeners, and the choice of one to send from. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "lib/sip/transport_private.h"

int transports_new(struct transports **transportsp, struct loop *loop,
		   const struct transport_settings *settings,
		   const struct transport_handler *handler, void *owner)
{
	struct transports *transports = calloc(1, sizeof(*transports));

	if (!transports)
		return ENOMEM;
	transports->loop = loop;
	transports->settings = *settings;
	transports->handler = handler;
	transports->owner = owner;
	STAILQ_INIT(&transports->listeners);
	*transportsp = transports;
	return 0;
}

static void listener_free(struct sip_listener *listener)
{
	watch_stop(&listener->watch);
	timer_destroy(&listener->pause);
	if (listener->fd >= 0)
		close(listener->fd);
	free(listener);
}

void transports_free(struct transports *transports)
{
	if (!transports)
		return;
	connections_free(transports);
	for (struct sip_listener *listener; (listener = STAILQ_FIRST(&transports->listeners));) {
		STAILQ_REMOVE_HEAD(&transports->listeners, link);
		listener_free(listener);
	}
	free(transports);
}

void transports_set_tls(struct transports *transports, const struct tls *tls)
{
	transports->tls = tls;
}

static void on_pause_over(struct timer *timer)
{
	watch_want(&CONTAINER_OF(timer, struct sip_listener, pause)->watch, true, false);
}

static int open_listener(struct sip_listener *listener)
{
	struct transports *transports = listener->transports;
	bool is_udp = listener->transport == TRANSPORT_UDP;
	struct addr *bound = &listener->bound;

	listener->fd =
		transport_socket(transports, addr_family(bound), is_udp ? SOCK_DGRAM : SOCK_STREAM);
	if (listener->fd < 0)
		return errno;
	if (is_udp)
		udp_prepare(listener);
	else
		socket_set(listener->fd, SOL_SOCKET, SO_REUSEADDR, 1);
	if (bind(listener->fd, &bound->sa, addr_len(bound)) != 0 ||
	    (!is_udp && listen(listener->fd, SOMAXCONN) != 0) ||
	    getsockname(listener->fd, &bound->sa, &(socklen_t){ sizeof(*bound) }) != 0)
		return errno;
	timer_init(&listener->pause, transports->loop, on_pause_over);
	return watch_start(&listener->watch, transports->loop, listener->fd,
			   is_udp ? udp_on_readable : connections_on_acceptable);
}

int transports_listen(struct transports *transports, enum transport transport,
		      const struct addr *addr, const struct addr *advertised)
{
	struct sip_listener *listener = calloc(1, sizeof(*listener));

	if (!listener)
		return ENOMEM;
	listener->transports = transports;
	listener->transport = transport;
	listener->bound = *addr;

	int err = open_listener(listener);

	if (err) {
		listener_free(listener);
		return err;
	}
	listener->advertised = advertised ? *advertised : *addr;
	addr_set_port(&listener->advertised, addr_port(&listener->bound));
	STAILQ_INSERT_TAIL(&transports->listeners, listener, link);
	return 0;
}

static unsigned shared_prefix_bits(const struct addr *a, const struct addr *b)
{
	struct addr_range range = { *a, addr_family(a) == AF_INET6 ? 128 : 32 };

	while (range.prefix_bits > 0 && !addr_range_contains(&range, b))
		range.prefix_bits--;
	return range.prefix_bits;
}

static bool was_reached_at(const struct sip_listener *listener, const struct addr *local)
{
	return addr_port(&listener->bound) == addr_port(local) &&
	       (addr_is_wildcard(&listener->bound) || addr_same_host(&listener->bound, local));
}

/* The one that the peer has sent to, or else the one whose address is nearest to the peer's. */
static const struct sip_listener *listener_for(const struct transports *transports,
					       const struct hop *peer)
{
	const struct sip_listener *best = NULL;
	const struct sip_listener *each;

	STAILQ_FOREACH (each, &transports->listeners, link) {
		if (each->transport != peer->transport ||
		    addr_family(&each->bound) != addr_family(&peer->addr))
			continue;
		if (was_reached_at(each, &peer->local))
			return each;
		if (!best || shared_prefix_bits(&each->bound, &peer->addr) >
				     shared_prefix_bits(&best->bound, &peer->addr))
			best = each;
	}
	return best;
}

int transports_send(struct transports *transports, const struct hop *hop, struct span text,
		    uint64_t *connection)
{
	const struct sip_listener *listener = listener_for(transports, hop);

	*connection = 0;
	if (!listener)
		return EAFNOSUPPORT;
	return hop->transport == TRANSPORT_UDP ? udp_send(listener, hop, text)
					       : connections_send(listener, hop, text, connection);
}

const struct addr *transports_advertised(const struct transports *transports,
					 const struct hop *peer)
{
	const struct sip_listener *listener = listener_for(transports, peer);

	return listener ? &listener->advertised : NULL;
}

bool transports_is_local(const struct transports *transports, const struct addr *addr)
{
	const struct sip_listener *each;

	STAILQ_FOREACH (each, &transports->listeners, link) {
		if ((addr_same_host(addr, &each->bound) ||
		     addr_same_host(addr, &each->advertised)) &&
		    (!addr_port(addr) || addr_port(addr) == addr_port(&each->bound)))
			return true;
	}
	return false;
}

struct udp_queue transports_queue(const struct transports *transports, const struct hop *source)
{
	const struct sip_listener *listener =
		source->transport == TRANSPORT_UDP ? listener_for(transports, source) : NULL;

	return listener ? udp_queue(listener) : (struct udp_queue){ 0 };
}
