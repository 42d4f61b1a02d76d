/* What the SIP thread wants of an endpoint and of a bridge. Plain data, sent as copies. */
#ifndef FLOOR_MEDIA_CONFIG_H
#define FLOOR_MEDIA_CONFIG_H

#include <stdbool.h>
#include <stdint.h>

#include "floor/control/settings.h"
#include "floor/media/stats.h"
#include "lib/base/addr.h"
#include "lib/base/uri.h"
#include "lib/srtp/key.h"

#define MEDIA_LOG_ID_SIZE 40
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

/*
 * A packet's payload type goes through the talker's inbound map to a number of the bridge's, and
 * through each listener's outbound map to the one that it is sent. The bridge's numbers are the
 * call's to choose. An entry is below MEDIA_PAYLOAD_TYPES, or MEDIA_NO_PAYLOAD_TYPE to drop.
 * Audio that is protected end to end keeps the talker's number.
 */
struct payload_maps {
	uint8_t inbound[MEDIA_PAYLOAD_TYPES];
	uint8_t outbound[MEDIA_PAYLOAD_TYPES];
};

struct endpoint_config {
	struct addr remote[MEDIA_CHANNELS]; /* from its SDP; unset or wildcard for nowhere */
	bool may_send;                      /* its SDP says sendrecv or sendonly */
	bool may_receive;                   /* its SDP says sendrecv or recvonly */
	bool end_to_end;                    /* its audio is SRTP under a key that we lack */
	uint32_t required_mki[2]; /* such audio must end in one of these; all 0 for no check */
	struct payload_maps payload_types;
	uint32_t clock_rate; /* of the speech codec, in Hz; 0 if it only ever hears one party */
	char mcptt_id[URI_SIZE];
	struct floor_user user; /* no_floor_control is implied if remote[MEDIA_FLOOR] is unset */
	uint32_t send_ssrc;     /* in the header of floor messages to it; 0 lets us choose */
	uint32_t expect_ssrc;   /* the mc_floor_ssrc that it agreed to send, or 0 */
	struct media_keys keys;
	uint32_t target_refreshes; /* its re-INVITEs and UPDATEs so far; each restarts learning */
	struct addr sip_source;    /* where its requests come from */
};

enum media_mode {
	MEDIA_ARBITRATE, /* we are the floor control server */
	MEDIA_DUPLEX,    /* no floor control */
	MEDIA_FORWARD    /* a participating function: floor messages, if any, pass through */
};

struct bridge_config {
	bool emergency;      /* floor messages carry the emergency bit */
	bool imminent_peril; /* or else this one */
	bool inactivity;     /* silence is reported */
	bool traced;         /* log this call's debug lines whatever the level */
	uint8_t dscp;
};

#endif
