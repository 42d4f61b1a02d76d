/*
 * One socket of an endpoint: its peer, how fast that may send, reading and writing. Media thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_CHANNEL_H
#define FLOOR_MEDIA_CHANNEL_H

#include <stdalign.h>

#include "floor/media/stats.h"
#include "lib/base/addr.h"
#include "lib/srtp/session.h"

#define PACKET_MAX 2048

struct packet {
	size_t len;
	struct addr from;
	alignas(8) uint8_t data[PACKET_MAX + CRYPTO_TRAILER_MAX];
};

struct channel {
	int fd; /* or -1 */
	enum media_channel kind;
	struct addr peer; /* whom we send to */
	bool connected;
	int64_t peer_busy_until_us, others_busy_until_us; /* the rate limit's accounts */
};

/* `is_fixed` says that only the SDP can move the peer, so that nobody else need be heard. */
void channel_set_peer(struct channel *channel, const struct addr *peer, bool is_fixed);
void channel_set_dscp(const struct channel *channel, int family, uint8_t dscp);

/* False when nothing waits. A packet that is too long has a len above PACKET_MAX. */
bool channel_read(const struct channel *channel, struct packet *packet);
/* The packet counts as `cost` packets. */
bool channel_within_rate(struct channel *channel, const struct addr *from, unsigned cost,
			 int64_t now_us);
bool channel_write(const struct channel *channel, const struct packet *packet);

#endif
