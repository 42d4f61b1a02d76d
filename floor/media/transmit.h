/*
 * Sending to one endpoint or to all but one, and the count of what is dropped. Media thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_TRANSMIT_H
#define FLOOR_MEDIA_TRANSMIT_H

#include "floor/media/relay_state.h"

/* The first drop of each kind on a bridge is logged; the rest are only counted. */
void transmit_count_drop(const struct relay_endpoint *endpoint, enum media_channel kind,
			 enum media_drop reason, const struct addr *peer);

/* Seals the packet in place if the channel is protected, and sends it. Counts a failure. */
bool transmit_to(struct relay_endpoint *endpoint, enum media_channel kind, struct packet *packet);

/*
 * Each of these relays a clear, checked packet to the other endpoints of the sender's bridge, and
 * may leave it changed.
 */

enum audio_outcome {
	AUDIO_SENT,   /* to one listener at least */
	AUDIO_UNSENT, /* the drops have been counted */
	AUDIO_ON_HOLD /* the talker may not send, or nobody receives */
};

/* `payload_type` is the bridge's number. */
enum audio_outcome transmit_audio(const struct relay_endpoint *talker, struct packet *packet,
				  uint8_t payload_type);
/* A report that is sealed end to end goes only to those whose RTCP we do not protect. */
void transmit_report(const struct relay_endpoint *sender, struct packet *packet, bool is_sealed);
/* The packet holds floor messages and nothing else. */
void transmit_floor_messages(const struct relay_endpoint *sender, struct packet *packet);

#endif
