/*
 * An endpoint and a bridge as their media thread sees them. The SIP thread creates each, hands it
 * over in a command, and from then on touches only its `shared` block. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_RELAY_STATE_H
#define FLOOR_MEDIA_RELAY_STATE_H

#include <ev.h>

#include "floor/control/floor.h"
#include "floor/media/channel.h"
#include "floor/media/checkpoint.h"
#include "floor/media/config.h"
#include "floor/media/thread.h"
#include "lib/base/util.h"

struct bridge;
struct endpoint;
struct protection;

/* Written by learning.c. */
struct channel_learning {
	struct peer_checkpoint checkpoint;
	struct addr signalled; /* from the SDP */
	struct addr former;    /* the peer before the SDP moved it */
	int64_t moved_ms;
	int64_t handover_ends_ms; /* until then, its stream may go on from another host */
	bool settled;             /* another sender must show that it is the same party */
	bool has_sequence;
	uint16_t sequence; /* of its latest RTP packet */
};

struct endpoint_learning {
	struct channel_learning channels[MEDIA_CHANNELS];
	uint32_t target_refreshes;
	struct addr sip_source;
};

/* Written by deadlines.c. The first three are FLOOR_NEVER while they do not run. */
struct bridge_deadlines {
	int64_t timer_ms;        /* when the bridge's timer fires */
	int64_t silence_ends_ms; /* without floor control: when the call counts as inactive */
	int64_t checkpoint_ms;   /* when the next is taken */
	int64_t checkpointed_ms; /* when the last was, or 0 */
};

/* Ordered for the processor's cache. relay_endpoint.c and relay_bridge.c write what names no file.
 */
struct relay_endpoint {
	struct relay_bridge *bridge;        /* NULL while it is detached */
	struct relay_endpoint *next, *prev; /* in the ring of the bridge's endpoints */
	struct protection *protection;      /* NULL while it has never had a key */
	struct endpoint *handle;            /* opaque here: names it to the SIP thread */
	struct endpoint_shared shared;
	bool may_send, may_receive, end_to_end;
	bool learns_addresses;
	uint32_t required_mki[2];
	uint32_t audio_ssrc;   /* of its latest audio; receive.c */
	uint64_t last_talker;  /* whose audio it was sent: its join number + 1, or 0; transmit.c */
	int64_t last_audio_ms; /* and when; transmit.c */
	struct floor_member member;
	struct payload_maps payload_types;
	struct channel channels[MEDIA_CHANNELS];

	/* Beyond the RTP channel, an ordinary audio packet needs at most what has been learnt. */
	struct endpoint_learning learning;
	const char *label;
	ev_io watchers[MEDIA_CHANNELS]; /* for RTP only if the audio poll is full; receive.c */
	uint32_t clock_rate;
	int family;
	uint8_t dscp;
	uint32_t send_ssrc, expect_ssrc;
	uint32_t own_ssrc; /* stands in for those that call control leaves to us */
	uint32_t restores;
	uint16_t floor_sequence; /* the last that it may have seen; floor_output.c */
	bool checkpoint_due;     /* set by deadlines.c, and cleared by event.c */
	bool was_detached;
	char mcptt_id[URI_SIZE];
};

/* Likewise. */
struct relay_bridge {
	struct media_thread *thread;
	struct relay_endpoint *endpoints; /* the first to be attached, or NULL */
	struct bridge_shared shared;
	enum media_mode mode;
	bool started;
	bool looking_ahead; /* reading one socket on behalf of another; receive.c */
	struct bridge_deadlines deadlines;
	struct relay_endpoint *holder; /* as last published, or NULL; deadlines.c */
	int64_t holder_published_ms;   /* likewise */
	struct floor floor;

	/* From here on, nothing is needed for an ordinary audio packet. */
	struct bridge *handle; /* opaque here: names it to the SIP thread */
	struct bridge_config config;
	ev_timer timer;
	struct relay_endpoint *next_to_checkpoint; /* NULL for the first; event.c */
	bool is_ending; /* endpoints leave because it is closed, which is no change of floor */
	uint64_t talk_bursts;  /* floor_output.c */
	uint64_t dropped;      /* transmit.c */
	uint16_t drops_logged; /* a bit for each reason; transmit.c */
	char log_id[MEDIA_LOG_ID_SIZE];
};

/* Every endpoint on the talker's bridge but the talker. */
#define FOR_EACH_LISTENER(each, talker)                                                            \
	for (struct relay_endpoint * (each) = (talker)->next; (each) != (talker);                  \
	     (each) = (each)->next)

static inline bool holds_floor(const struct relay_endpoint *endpoint)
{
	return endpoint->bridge->floor.holder == &endpoint->member;
}

static inline bool is_group(const struct relay_bridge *bridge)
{
	return bridge->mode == MEDIA_ARBITRATE && bridge->floor.member_count > 2;
}

static inline bool requires_mki(const struct relay_endpoint *endpoint)
{
	return endpoint->required_mki[0] != 0 || endpoint->required_mki[1] != 0;
}

static inline bool is_closed(const struct relay_endpoint *endpoint)
{
	return atomic_load_explicit(&endpoint->shared.closed, memory_order_relaxed);
}

static inline struct relay_endpoint *endpoint_of_member(struct floor_member *member)
{
	return CONTAINER_OF(member, struct relay_endpoint, member);
}

#endif
