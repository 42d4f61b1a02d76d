/* One port of a call's media. It talks to one peer, under SRTP or SRTCP if it has keys. */
#ifndef TOOLS_UE_MEDIA_CHANNEL_H
#define TOOLS_UE_MEDIA_CHANNEL_H

#include <stdalign.h>

#include "lib/srtp/session.h"
#include "tools/ue/base/udp.h"

#define PACKET_MAX 2048

struct ue_packet {
	alignas(4) uint8_t data[PACKET_MAX + CRYPTO_TRAILER_MAX];
	size_t len;
};

/* Both or neither. */
struct key_pair {
	struct crypto_key send;
	struct crypto_key receive;
};

struct channel_direction {
	struct crypto_key key;
	struct crypto_session *session; /* NULL in the clear */
};

/* Start from { 0 }. */
struct ue_channel {
	struct udp udp;
	struct addr peer;
	uint32_t *srtcp_index; /* the last one used; NULL for a channel that carries RTP */
	struct channel_direction send, receive;
	uint64_t dropped; /* from a stranger, forged or replayed */
};

/* A key that has not changed keeps its session, and so its place in the stream. */
int channel_connect(struct ue_channel *channel, const struct addr *peer,
		    const struct key_pair *keys);
void channel_close(struct ue_channel *channel);

/* Seals the packet in place. */
void channel_send(struct ue_channel *channel, struct ue_packet *packet);
/* False if there was nothing, or it was dropped. */
bool channel_receive(struct ue_channel *channel, struct ue_packet *packet);

#endif
