/* One socket of a leg: how fast its peer may send, and the reading and writing. */
#include <errno.h>
#include <unistd.h>

#include "floor/media/call.h"

#define BURST_US 2000000

/* Ten times what speech needs, and far more than any client's reports or floor messages. */
static const int64_t packets_per_s[MEDIA_CHANNELS] = {
	[MEDIA_RTP] = 500,
	[MEDIA_RTCP] = 25,
	[MEDIA_FLOOR] = 100,
};

/* A connected socket spares each packet a route look-up, and the kernel turns strangers away. */
void channel_connect(struct channel *channel)
{
	static const struct sockaddr nobody = { .sa_family = AF_UNSPEC };
	const struct addr *peer = &channel->peer;
	bool was_connected = channel->connected;

	channel->connected = channel->kind == MEDIA_RTP && addr_is_set(peer) &&
			     connect(channel->fd, &peer->sa, addr_len(peer)) == 0;
	if (was_connected && !channel->connected)
		(void)connect(channel->fd, &nobody, sizeof(nobody));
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

/* Other senders have an account of their own, so that they cannot use up the peer's. */
bool channel_within_rate(struct channel *channel, const struct addr *from, int64_t now_us)
{
	int64_t *busy_until_us = addr_equal(from, &channel->peer) ? &channel->peer_busy_until_us
								  : &channel->others_busy_until_us;

	if (*busy_until_us < now_us)
		*busy_until_us = now_us;
	if (*busy_until_us - now_us >= BURST_US)
		return false;
	*busy_until_us += 1000000 / packets_per_s[channel->kind];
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
