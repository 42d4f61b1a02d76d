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

static inline void tally_add(tally_t *counter, uint64_t amount)
{
	atomic_store_explicit(counter, atomic_load_explicit(counter, memory_order_relaxed) + amount,
			      memory_order_relaxed);
}

static inline void tally(tally_t *counter)
{
	tally_add(counter, 1);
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
	tally_t packets, talk_bursts, talk_ms; /* written by the media thread */
};

static inline struct endpoint_counts endpoint_shared_counts(const struct endpoint_shared *shared)
{
	return (struct endpoint_counts){ shared->packets, shared->talk_bursts, shared->talk_ms };
}

struct bridge_shared {
	atomic_bool closed;                /* written by the SIP thread, likewise */
	_Atomic(struct endpoint *) holder; /* written by the media thread; NULL for nobody */
};

#endif
