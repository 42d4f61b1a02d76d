/* The insides of floor/media.h. "Owner" is the thread that opens calls. */
#ifndef FLOOR_MEDIA_CALL_H
#define FLOOR_MEDIA_CALL_H

#include <stdalign.h>
#include <sys/queue.h>

#include "floor/control/floor.h"
#include "floor/media/media.h"
#include "floor/media/ports.h"
#include "floor/media/protection.h"
#include "floor/media/thread.h"

#define PACKET_MAX 2048
#define LOG_ID_SIZE 40
#define CALL_PAIRS_MAX 4
#define CALL_PAIRS 3 /* on one address: two for audio, and one that the floor ports share */
#define CALL_SOCKETS (FLOOR_SIDES * MEDIA_CHANNELS)

/* How much of something there is, and how much of that only an emergency may have. */
struct quota {
	unsigned total;
	unsigned reserved;
};

struct media {
	struct mailbox *mailbox;
	struct ports ports;
	struct srtcp_table *table;
	struct media_thread *threads;
	unsigned thread_count;

	/* The owner's. */
	struct quota call_quota, pair_quota; /* the last is for each address */
	struct descriptor_budget *descriptors;
	unsigned calls;
	LIST_HEAD(, media_call) closing; /* closed, but their ports are not back yet */
	uint64_t closes_begun, closes_ended;
	TAILQ_HEAD(, media_waiter) waiters;
};

/* One socket of a leg. */
struct channel {
	ev_io watcher; /* its data is the leg; not for RTP */
	int fd;        /* or -1 */
	enum media_channel kind;
	struct addr signalled; /* from the SDP */
	struct addr peer;      /* whom we send to */
	struct addr former;    /* the peer before the SDP moved it */
	int64_t moved_ms;
	int64_t handover_ends_ms; /* until then, its stream may go on from another host */
	bool settled;             /* another sender must show that it is the same party */
	bool connected;
	bool has_sequence;
	uint16_t sequence;                                /* of its latest RTP packet */
	int64_t peer_busy_until_us, others_busy_until_us; /* the rate limit's accounts */
};

struct leg {
	struct media_call *call;
	int side;
	int family;
	struct channel channels[MEDIA_CHANNELS];
	struct protection *protection; /* NULL while it has never had a key */
	bool may_send, may_receive, end_to_end;
	uint32_t required_mki[2];
	uint8_t payload_types[MEDIA_PAYLOAD_TYPES];
	uint32_t send_ssrc, expect_ssrc;
	uint32_t audio_ssrc; /* of its latest audio */
	uint32_t own_ssrc;   /* stands in for those that call control leaves to us */
	uint32_t target_refreshes;
	struct addr sip_source;
	tally_t packets;
	struct floor_member member;
	char *mcptt_id; /* in the call's `mcptt_ids` */
};

struct media_call {
	/* Fixed once the call has started. */
	struct media *media;
	struct media_thread *thread;
	enum media_mode mode;
	bool learn_addresses;
	struct floor_settings settings;
	char log_id[LOG_ID_SIZE];

	/* The owner's. */
	const struct media_events *events;
	void *owner;
	struct held_pair {
		unsigned pool;
		uint16_t port;
	} pairs[CALL_PAIRS_MAX]; /* the two for audio come first */
	unsigned pair_count, socket_count;
	bool started;
	bool has_protection[FLOOR_SIDES];
	uint32_t restores;
	LIST_ENTRY(media_call) closing_link;
	media_closed_fn *on_closed;
	void *on_closed_argument;
	struct mailbox_message last_message; /* to the media thread, and back */

	/* Written by one of the two threads and read by the other. */
	atomic_bool closed;
	atomic_int holder, queued;
	tally_t talk_bursts, dropped;

	/* The media thread's. */
	struct leg legs[FLOOR_SIDES];
	struct floor floor;
	int64_t timer_ms;        /* when it fires, or FLOOR_NEVER */
	int64_t silence_ends_ms; /* without a floor machine: when the call counts as inactive */
	int64_t remember_ms;     /* when the memory goes to the owner, or FLOOR_NEVER */
	bool looking_ahead;      /* reading one of a leg's sockets on behalf of the other */

	/* Its too, but from here on nothing is needed for an ordinary audio packet. */
	struct media_memory memory;
	int64_t remembered_ms;
	ev_timer timer;
	bool traced;
	uint8_t dscp;
	uint16_t drops_logged; /* a bit for each reason */
	char mcptt_ids[FLOOR_SIDES][URI_SIZE];
};

struct packet {
	size_t len;
	struct addr from;
	alignas(8) uint8_t data[PACKET_MAX + CRYPTO_TRAILER_MAX];
};

extern const char *const media_side_names[FLOOR_SIDES];

static inline int floor_other(int side)
{
	return 1 - side;
}

static inline struct leg *leg_opposite(const struct leg *leg)
{
	return &leg->call->legs[floor_other(leg->side)];
}

static inline bool leg_requires_mki(const struct leg *leg)
{
	return leg->required_mki[0] != 0 || leg->required_mki[1] != 0;
}

/* admission.c, on the owner's thread. */
void admission_set_quotas(struct media *media, const struct media_settings *settings);
int admission_bind(struct media_call *call, const struct media_open *open,
		   struct media_local local[FLOOR_SIDES]);
void admission_drop_floor_ports(struct media_call *call);
/* For a call on the closing list, once its sockets are closed. It may be called again. */
void admission_give_back(struct media_call *call);

/* call.c: word to the owner, from the media thread. */
void call_report_inactive(struct media_call *call);
void call_report_revoke_ignored(struct media_call *call, int side);
bool call_report_memory(struct media_call *call);

/* running.c, and all below it, on the media thread. */
void running_start(struct media_call *call, const struct media_state *state, int holder,
		   uint32_t restores);
enum floor_result running_update(struct media_call *call, const struct media_state *state,
				 int requester);
void running_stop(struct media_call *call);
/* Has the memory stored soon. */
void running_remember(struct media_call *call);
/* After anything that may have started a timer or moved the floor. */
void running_settle(struct media_call *call);

/* learning.c */
void learning_apply(struct leg *leg, const struct media_side *side);
/* Whether the packet is from the peer, or from a sender that becomes the peer if it is good. */
bool learning_admits(const struct leg *leg, const struct channel *channel,
		     const struct packet *packet);
/* Whether the packet serves to teach an address and for nothing else. */
bool learning_is_keep_alive(const struct leg *leg, enum media_channel kind,
			    const struct packet *packet);
/* For an admitted packet that has proved good. Returns whether it moved the peer. */
bool learning_confirm(struct leg *leg, enum media_channel kind, const struct packet *packet);

/* channel.c */
/* For a peer that only the SDP can move. */
void channel_connect(struct channel *channel);
void channel_set_dscp(const struct leg *leg, const struct channel *channel, uint8_t dscp);
void channel_close(struct channel *channel);
/* False when nothing waits. A packet that is too long has a len above PACKET_MAX. */
bool channel_read(const struct channel *channel, struct packet *packet);
bool channel_within_rate(struct channel *channel, const struct addr *from, int64_t now_us);
bool channel_write(const struct leg *leg, const struct channel *channel, const uint8_t *data,
		   size_t len);

/* receive.c */
/* Deals with what arrived before the start, and watches the sockets from then on. */
void relay_start(struct media_call *call);
void relay_stop(struct media_call *call);
media_audio_fn relay_read_audio;
/* Audio that still waits in a socket must not be taken for silence. */
void relay_check_silence(struct media_call *call);
/* Seals the packet if the leg is protected, and sends it. Counts a failure. */
bool relay_send(struct leg *leg, enum media_channel kind, struct packet *packet);

#endif
