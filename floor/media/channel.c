#include "floor/media/channel.h"

#include <errno.h>

#define BURST_US 2000000

/* Ten times what speech needs, and far more than any client's reports or floor messages. */
static const int64_t packets_per_s[MEDIA_CHANNELS] = {
	[MEDIA_RTP] = 500,
	[MEDIA_RTCP] = 25,
	[MEDIA_FLOOR] = 100,
};

/* A connected socket spares each packet a route look-up, and the kernel turns strangers away. */
void channel_set_peer(struct channel *channel, const struct addr *peer, bool is_fixed)
{
	static const struct sockaddr nobody = { .sa_family = AF_UNSPEC };
	bool was_connected = channel->connected;

	channel->peer = *peer;
	channel->connected = is_fixed && channel->kind == MEDIA_RTP && addr_is_set(peer) &&
			     connect(channel->fd, &peer->sa, addr_len(peer)) == 0;
	if (was_connected && !channel->connected)
		(void)connect(channel->fd, &nobody, sizeof(nobody));
}

void channel_set_dscp(const struct channel *channel, int family, uint8_t dscp)
{
	int traffic_class = dscp << 2;

	if (channel->fd < 0)
		return;
	if (family == AF_INET6)
		setsockopt(channel->fd, IPPROTO_IPV6, IPV6_TCLASS, &traffic_class,
			   sizeof(traffic_class));
	else
		setsockopt(channel->fd, IPPROTO_IP, IP_TOS, &traffic_class, sizeof(traffic_class));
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
bool channel_within_rate(struct channel *channel, const struct addr *from, unsigned cost,
			 int64_t now_us)
{
	int64_t *busy_until_us = addr_equal(from, &channel->peer) ? &channel->peer_busy_until_us
								  : &channel->others_busy_until_us;

	if (*busy_until_us < now_us)
		*busy_until_us = now_us;
	if (*busy_until_us - now_us >= BURST_US)
		return false;
	*busy_until_us += cost * INT64_C(1000000) / packets_per_s[channel->kind];
	return true;
}

bool channel_write(const struct channel *channel, const struct packet *packet)
{
	const struct addr *peer = &channel->peer;
	const uint8_t *data = packet->data;
	size_t len = packet->len;

	if (!channel->connected)
		return sendto(channel->fd, data, len, 0, &peer->sa, addr_len(peer)) >= 0;
	return send(channel->fd, data, len, 0) >= 0 ||
	       (was_old_error(channel) && send(channel->fd, data, len, 0) >= 0);
}
