/* One socket of a leg: who its peer is, how fast that may send, and the reading and writing. */
#include <errno.h>
#include <unistd.h>

#include "floor/call.h"

/* After the SDP has moved a peer, packets from its old place may be on their way for this long. */
#define MOVE_MS 1000
#define BURST_US 2000000

/* Ten times what speech needs, and far more than any client's reports or floor messages. */
static const int64_t packets_per_s[MEDIA_CHANNELS] = {
	[MEDIA_RTP] = 500,
	[MEDIA_RTCP] = 25,
	[MEDIA_FLOOR] = 100,
};

/* A connected socket spares each packet a route look-up, and the kernel turns strangers away. */
static void set_peer(struct channel *channel, const struct addr *peer, bool settled)
{
	static const struct sockaddr nobody = { .sa_family = AF_UNSPEC };
	bool was_connected = channel->connected;

	channel->peer = *peer;
	channel->settled = settled;
	channel->connected = channel->kind == MEDIA_RTP && settled && addr_is_set(peer) &&
			     connect(channel->fd, &peer->sa, addr_len(peer)) == 0;
	if (was_connected && !channel->connected)
		(void)connect(channel->fd, &nobody, sizeof(nobody));
}

static bool can_be_peer(const struct leg *leg, const struct addr *addr)
{
	return addr_family(addr) == leg->family && addr_port(addr) != 0 &&
	       !addr_is_wildcard(addr) && !addr_is_multicast(addr);
}

void channel_set_remote(struct leg *leg, struct channel *channel, const struct addr *remote)
{
	static const struct addr nowhere;
	struct addr *learnt = &leg->call->memory.side[leg->side].learnt[channel->kind];

	if (!can_be_peer(leg, remote))
		remote = &nowhere;
	if (channel->fd < 0 || addr_equal(remote, &channel->signalled))
		return;
	if (addr_is_set(&channel->signalled) && addr_is_set(learnt)) {
		*learnt = nowhere;
		running_remember(leg->call);
	}
	channel->former = channel->peer;
	channel->moved_ms = leg->call->thread->now_ms;
	channel->signalled = *remote;
	if (leg->call->learn_addresses && addr_is_set(remote) && can_be_peer(leg, learnt))
		set_peer(channel, learnt, true); /* from before a crash */
	else
		set_peer(channel, remote, !leg->call->learn_addresses);
}

void channel_learn(struct leg *leg, struct channel *channel, const struct addr *peer)
{
	set_peer(channel, peer, true);
	leg->call->memory.side[leg->side].learnt[channel->kind] = *peer;
	running_remember(leg->call);
}

void channel_set_dscp(const struct leg *leg, const struct channel *channel, uint8_t dscp)
{
	int traffic_class = dscp << 2;

	if (channel->fd < 0)
		return;
	if (leg->family == AF_INET6)
		setsockopt(channel->fd, IPPROTO_IPV6, IPV6_TCLASS, &traffic_class,
			   sizeof(traffic_class));
	else
		setsockopt(channel->fd, IPPROTO_IP, IP_TOS, &traffic_class, sizeof(traffic_class));
}

void channel_close(struct channel *channel)
{
	if (channel->fd >= 0)
		close(channel->fd);
	channel->fd = -1;
}

static ssize_t receive(const struct channel *channel, struct packet *packet)
{
	socklen_t from_len = sizeof(packet->from);

	return recvfrom(channel->fd, packet->data, PACKET_MAX, MSG_TRUNC, &packet->from.sa,
			&from_len);
}

/* A connected socket reports an ICMP error on whichever call comes next, in place of its work. */
static bool was_old_error(const struct channel *channel)
{
	return channel->connected && errno != EAGAIN;
}

bool channel_read(const struct channel *channel, struct packet *packet)
{
	ssize_t len = receive(channel, packet);

	if (len < 0 && was_old_error(channel))
		len = receive(channel, packet);
	packet->len = (size_t)len;
	return len >= 0;
}

/* Once one of a leg's sockets knows its peer, the others expect the same host. */
static bool is_known_host(const struct leg *leg, const struct addr *from)
{
	bool any_settled = false;

	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		const struct channel *channel = &leg->channels[kind];

		if (channel->settled && addr_same_host(&channel->peer, from))
			return true;
		any_settled |= channel->settled;
	}
	return !any_settled;
}

bool channel_accepts(const struct leg *leg, const struct channel *channel, const struct addr *from)
{
	const struct media_call *call = leg->call;

	if (ports_lead_to_us(&call->media->ports, from))
		return false;
	if (addr_equal(from, &channel->peer))
		return true;
	if (channel->settled || !addr_is_set(&channel->peer) || !can_be_peer(leg, from))
		return false;
	if (addr_equal(from, &channel->former) &&
	    call->thread->now_ms < channel->moved_ms + MOVE_MS)
		return false;
	return is_known_host(leg, from);
}

bool channel_within_rate(struct channel *channel, int64_t now_us)
{
	if (channel->busy_until_us < now_us)
		channel->busy_until_us = now_us;
	if (channel->busy_until_us - now_us >= BURST_US)
		return false;
	channel->busy_until_us += 1000000 / packets_per_s[channel->kind];
	return true;
}

bool channel_write(const struct leg *leg, const struct channel *channel, const uint8_t *data,
		   size_t len)
{
	const struct addr *peer = &channel->peer;

	if (!addr_is_set(peer) || ports_lead_to_us(&leg->call->media->ports, peer))
		return false;
	if (!channel->connected)
		return sendto(channel->fd, data, len, 0, &peer->sa, addr_len(peer)) >= 0;
	return send(channel->fd, data, len, 0) >= 0 ||
	       (was_old_error(channel) && send(channel->fd, data, len, 0) >= 0);
}
