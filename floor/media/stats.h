/* What the media threads count. Each name table is indexed by its enum. */
#ifndef FLOOR_MEDIA_STATS_H
#define FLOOR_MEDIA_STATS_H

#include <stdint.h>

#include "floor/control/stats.h"
#include "lib/base/histogram.h"

enum media_channel {
	MEDIA_RTP,
	MEDIA_RTCP,
	MEDIA_FLOOR,
	MEDIA_CHANNELS
};

enum media_drop {
	MEDIA_DROP_STRANGER,    /* not from the leg's peer */
	MEDIA_DROP_MALFORMED,   /* or too long */
	MEDIA_DROP_UNEXPECTED,  /* well formed, but means nothing here and now */
	MEDIA_DROP_NOT_HOLDER,  /* audio without the floor */
	MEDIA_DROP_ON_HOLD,     /* against the direction in the SDP */
	MEDIA_DROP_FLOOD,       /* above the leg's rate limit */
	MEDIA_DROP_UNAUTHENTIC, /* forged, or clear on a protected leg */
	MEDIA_DROP_REPLAYED,
	MEDIA_DROP_UNSENT, /* no destination, or it could not be sealed or sent */
	MEDIA_DROP_COUNT
};

extern const char *const media_channel_names[MEDIA_CHANNELS];
extern const char *const media_drop_names[MEDIA_DROP_COUNT];

struct media_stats {
	uint64_t floor_events[FLOOR_STAT_COUNT];
	uint64_t relayed[MEDIA_CHANNELS];
	uint64_t dropped[MEDIA_DROP_COUNT];
	unsigned calls;
	unsigned ports_free;
	unsigned ports_total;
	struct histogram grant_time; /* from waking for a Floor Request to sending Floor Granted */
};

/* Bursts and time are counted only by a bridge that arbitrates. */
struct endpoint_counts {
	uint64_t packets;     /* of RTP, relayed from it */
	uint64_t talk_bursts; /* how often it was granted the floor */
	uint64_t talk_ms;     /* how long it has had the floor */
};

struct bridge_counts {
	uint64_t talk_bursts;
	uint64_t dropped; /* packets, of all endpoints while they were attached */
};

#endif
