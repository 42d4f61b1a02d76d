/* What an endpoint has found out, and needs again after a crash. Plain data, and holds no key. */
#ifndef FLOOR_MEDIA_CHECKPOINT_H
#define FLOOR_MEDIA_CHECKPOINT_H

#include <stdint.h>

#include "floor/media/stats.h"
#include "lib/base/addr.h"

/* What address learning has found out about one channel's peer. */
struct peer_checkpoint {
	struct addr learnt;
	struct addr displaced;     /* an earlier peer, whose host may take the channel back */
	uint32_t target_refreshes; /* the endpoint's, when `learnt` was last confirmed */
	uint32_t ssrc;             /* in its latest packet, or 0 */
};

/* How far a stream of SRTP packets has come. */
struct stream_checkpoint {
	uint32_t ssrc;
	uint32_t key_tag; /* tells which key it was under; 0 for no stream yet */
	uint64_t index;
};

struct endpoint_checkpoint {
	struct peer_checkpoint peer[MEDIA_CHANNELS];
	struct stream_checkpoint received;
	uint16_t floor_sequence;
	uint32_t restores; /* how often the endpoint had been restored when this was taken */
};

#endif
