/*
 * Who a channel's peer is. Without learn_addresses the SDP says so. With it, the first good packet
 * does (latching, RFC 7362), and after that only one that shows that it is from the same party.
 * Media thread. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_LEARNING_H
#define FLOOR_MEDIA_LEARNING_H

#include "floor/media/relay_state.h"

/* Before the first learning_apply. */
void learning_restore(struct relay_endpoint *endpoint,
		      const struct peer_checkpoint stored[MEDIA_CHANNELS]);
void learning_apply(struct relay_endpoint *endpoint, const struct endpoint_config *config);
/* Whether the packet is from the peer, or from a sender that becomes the peer if it is good. */
bool learning_admits(const struct relay_endpoint *endpoint, enum media_channel kind,
		     const struct packet *packet);
/* Whether the packet serves to teach an address and for nothing else. */
bool learning_is_keep_alive(const struct relay_endpoint *endpoint, enum media_channel kind,
			    const struct packet *packet);
/* For an admitted packet that has proved good. Returns whether it moved the peer. */
bool learning_confirm(struct relay_endpoint *endpoint, enum media_channel kind,
		      const struct packet *packet);

#endif
