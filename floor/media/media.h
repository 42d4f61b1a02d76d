/*
 * The media plane as call control sees it: ports, relay and floor control, on threads of their
 * own. Every function here is for the thread that owns the mailbox, and every callback runs on
 * it, never from inside one of these functions. Arguments are copied.
 */
#ifndef FLOOR_MEDIA_MEDIA_H
#define FLOOR_MEDIA_MEDIA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

#include "floor/control/settings.h"
#include "floor/media/stats.h"
#include "lib/base/addr.h"
#include "lib/base/descriptor_budget.h"
#include "lib/base/mailbox.h"
#include "lib/base/uri.h"
#include "lib/srtp/key.h"

struct media;
struct media_call;

struct media_settings {
	const struct addr *addresses; /* local, of either family; each has the whole port range */
	size_t address_count;
	const struct addr *advertised; /* other addresses that lead to our ports; may be NULL */
	size_t advertised_count;
	uint16_t port_min, port_max;
	unsigned threads;
	unsigned reserved_percent;             /* of ports and calls, for emergencies */
	unsigned max_calls;                    /* 0 for what ports and descriptors allow */
	struct descriptor_budget *descriptors; /* not copied */
};

/*
 * EADDRNOTAVAIL: an address is not this machine's. EINVAL: the
 * range has no room for a call.
 */
int media_new(struct media **mediap, const struct media_settings *settings,
	      struct mailbox *mailbox);
/* Close every call first. Their last callbacks are in the mailbox when this returns. */
void media_free(struct media *media);

/* Calls with floor control that ports, descriptors and max_calls allow, the reserve included. */
unsigned media_capacity(const struct media *media);
/* False if a media thread has not come round its loop for some seconds. */
bool media_alive(const struct media *media);
void media_stats(const struct media *media, struct media_stats *stats);

enum media_mode {
	MEDIA_ARBITRATE, /* we are the floor control server */
	MEDIA_DUPLEX,    /* no floor control */
	MEDIA_FORWARD    /* a participating function: floor messages, if any, pass through */
};

/* Our end of one leg. */
struct media_local {
	unsigned address_index; /* into media_settings.addresses */
	struct addr rtp;        /* an even port; RTCP has the next */
	struct addr floor;      /* unset without floor ports */
};

/* How far a stream of SRTP packets has come. */
struct media_stream_mark {
	uint32_t ssrc;
	uint32_t key_tag; /* tells which key it was under; 0 for no stream yet */
	uint64_t index;
};

/* What learn_addresses has found out about one channel's peer. */
struct media_peer_memory {
	struct addr learnt;
	struct addr displaced;     /* an earlier peer, whose host may take the channel back */
	uint32_t target_refreshes; /* the side's, when `learnt` was last confirmed */
	uint32_t ssrc;             /* in its latest packet, or 0 */
};

/* What a call has found out, and needs again after a crash. Plain data, and holds no key. */
struct media_memory {
	struct media_side_memory {
		struct media_peer_memory peer[MEDIA_CHANNELS];
		struct media_stream_mark received;
		uint16_t floor_sequence;
	} side[FLOOR_SIDES];
	uint32_t restores;
};

/* None is called after media_call_close. Any may be NULL. */
struct media_events {
	/* T4, or that long with no audio in another mode. Repeats while the silence lasts. */
	void (*inactive)(void *owner);
	/* The side still sent audio after c8 Floor Revokes. */
	void (*revoke_ignored)(void *owner, int side);
	/* An address was learnt or a counter passed a mark: store this in place of the last. */
	void (*remember)(void *owner, const struct media_memory *memory);
	/* Once for each update that carried a request. */
	void (*request_result)(void *owner, int side, enum floor_result result);
};

struct media_open {
	const char *log_id;
	int family[FLOOR_SIDES]; /* AF_INET or AF_INET6; AF_UNSPEC for the first address's */
	enum media_mode mode;    /* floor ports are bound unless it is MEDIA_DUPLEX */
	bool emergency;          /* may use the reserve */
	bool may_wait;           /* for the ports of calls that are closing */
	bool learn_addresses;
	struct floor_settings floor;
	const struct media_local *reopen;  /* NULL, or both sides' ends from before a crash */
	const struct media_events *events; /* not copied */
	void *owner;
};

/*
 * Binds the call's ports. What arrives on them waits for media_call_start.
 * ENOSPC: out of ports, or at max_calls. EMFILE: out of descriptors. EAFNOSUPPORT: no address of
 * that family. With reopen, EADDRINUSE or EADDRNOTAVAIL: that end cannot be had again.
 * With may_wait, EAGAIN: there may be room after media_await_ports.
 */
int media_call_open(struct media_call **callp, struct media *media, const struct media_open *open,
		    struct media_local local[FLOOR_SIDES]);

struct media_waiter {
	void (*ready)(struct media_waiter *waiter);
	bool is_waiting;
	uint64_t due;
	TAILQ_ENTRY(media_waiter) link;
};

/* After EAGAIN. Calls `ready` once as many calls have given their ports back as are closing now. */
void media_await_ports(struct media *media, struct media_waiter *waiter);
/* Accepts one that does not wait. */
void media_stop_waiting(struct media *media, struct media_waiter *waiter);

#define MEDIA_EPOCH_MAX 1023

/* The protection of one leg. All zero is a clear leg, or one that is protected end to end. */
struct media_keys {
	/* SDES: audio and its RTCP. Both or neither. `send` is ours, and new for each leg. */
	struct crypto_key audio_receive, audio_send;
	/* A CSK or SPK: floor messages, and RTCP too unless SDES covers it. */
	struct crypto_key control;
	/*
	 * Keeps this process's SRTCP indices under `control` apart from those of every other: 1 to
	 * MEDIA_EPOCH_MAX, and higher than in any earlier process that had the key.
	 */
	uint32_t control_epoch;
	/* True for a CSK. For an SPK, true at exactly one of the two servers. */
	bool control_upper_half;
};

#define MEDIA_PAYLOAD_TYPES 128
#define MEDIA_NO_PAYLOAD_TYPE 0xff

struct media_side {
	struct addr remote[MEDIA_CHANNELS]; /* from its SDP; unset or wildcard for nowhere */
	bool may_send;                      /* its SDP says sendrecv or sendonly */
	bool may_receive;                   /* its SDP says sendrecv or recvonly */
	bool end_to_end;                    /* its audio is SRTP under a key that we lack */
	uint32_t required_mki[2]; /* such audio must end in one of these; all 0 for no check */
	/* For each number in its packets, the one that the other side is sent. */
	uint8_t payload_types[MEDIA_PAYLOAD_TYPES];
	char mcptt_id[URI_SIZE];
	struct floor_user user;
	uint32_t send_ssrc;   /* in the header of floor messages to it; 0 lets us choose */
	uint32_t expect_ssrc; /* the mc_floor_ssrc that it agreed to send, or 0 */
	struct media_keys keys;
	uint32_t target_refreshes; /* its re-INVITEs and UPDATEs so far; each restarts learning */
	struct addr sip_source;    /* where its requests come from */
};

/* What call control wants of a call's media. Plain data. */
struct media_state {
	struct media_side side[FLOOR_SIDES];
	bool emergency; /* floor messages carry the emergency bit */
	bool inactivity;
	bool traced; /* log this call's debug lines whatever the level */
	uint8_t dscp;
};

struct media_start {
	enum media_mode mode; /* MEDIA_ARBITRATE needs the floor ports; MEDIA_DUPLEX frees them */
	int holder;           /* who is granted the floor at once, or FLOOR_NOBODY */
	uint32_t restores;    /* 0 for a new call; else how often it has been restored, now too */
	const struct media_memory *memory; /* the last one stored, or NULL */
};

/* Once. Returns 0, ENOMEM, or EINVAL for a mode or key that cannot be. */
int media_call_start(struct media_call *call, const struct media_state *state,
		     const struct media_start *start);

#define FLOOR_CONFIRM (-2)

/*
 * After the start. `requester` is the side whose upgrade to emergency asks for the floor, or
 * FLOOR_NOBODY. Unless we arbitrate, the result is FLOOR_RESULT_DENIED. Returns as the start does.
 * FLOOR_CONFIRM asks for nothing, but has request_result called once the update is in force.
 */
int media_call_update(struct media_call *call, const struct media_state *state, int requester);

void media_call_counts(const struct media_call *call, struct media_counts *counts);

typedef void media_closed_fn(void *argument, const struct media_counts *counts);

/*
 * Stops the media at once and gives up the handle; it cannot fail. The call's place is free for
 * the next media_call_open straight away. `closed` may be NULL.
 */
void media_call_close(struct media_call *call, media_closed_fn *closed, void *argument);

#endif
