/*
 * The offers and answers of one leg (RFC 3264). What is agreed follows from the two descriptions in
 * force, so storing those stores it all.
 */
#ifndef SERVER_LEG_SDP_SESSION_H
#define SERVER_LEG_SDP_SESSION_H

#include "floor/media/endpoint.h"
#include "lib/wire/sdp.h"
#include "server/common/context.h"

/* The values are stored. */
enum audio_protection {
	AUDIO_CLEAR,
	AUDIO_SDES,
	AUDIO_END_TO_END
};

/* Others may read this; only server/leg writes it. */
struct sdp_session {
	const struct context *context;
	char *local;
	char *remote;
	char *offered; /* ours, and not answered yet */
	uint64_t version;
	char *payload_history;            /* the numbers in earlier descriptions */
	enum sdp_direction own_direction; /* what the peer would do if it were not held */
	struct media_local ports;
	uint32_t ssrc; /* names the session in o=, and is what we propose in the floor line */
	enum audio_protection audio;
	bool floor_control;
	bool offers_own_codecs; /* our first offer had no other description to go by */
};

void sdp_session_init(struct sdp_session *session, const struct context *context,
		      enum audio_protection audio, bool floor_control);
void sdp_session_free(struct sdp_session *session);

/* Our later descriptions reject the floor control stream. */
void sdp_session_drop_floor(struct sdp_session *session);
/* For a peer that asks for an offer: what it did before need not be what it wants now. */
void sdp_session_reset_direction(struct sdp_session *session);
void sdp_session_discard_offer(struct sdp_session *session);

#endif
