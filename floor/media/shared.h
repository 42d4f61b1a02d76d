/*
 * All that the SIP thread and a media thread both touch, apart from messages, own_ports.h and
 * srtcp_table.h. Every field is atomic and has one writer. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_SHARED_H
#define FLOOR_MEDIA_SHARED_H

#include <stdatomic.h>
#include <stdbool.h>

#include "floor/media/stats.h"

struct endpoint;

/* With one writer, counting needs no locked instruction. */
typedef _Atomic uint64_t tally_t;

static inline void tally(tally_t *counter)
{
	atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + 1,
			      memory_order_relaxed);
}

/* Written by the media thread. */
struct thread_shared {
	_Atomic int64_t heartbeat_ms;
	tally_t floor_events[FLOOR_STAT_COUNT];
	tally_t relayed[MEDIA_CHANNELS];
	tally_t dropped[MEDIA_DROP_COUNT];
	struct histogram grant_time;
};

/* These two last until the close command is carried out; the SIP thread's last act is `closed`. */
struct endpoint_shared {
	atomic_bool closed; /* written by the SIP thread, to stop the media ahead of the command */
	tally_t packets;    /* written by the media thread */
};

struct bridge_shared {
	atomic_bool closed;                /* written by the SIP thread, likewise */
	_Atomic(struct endpoint *) holder; /* written by the media thread; NULL for nobody */
};

#endif
