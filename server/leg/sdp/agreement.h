/* The two descriptions that are in force on a leg, parsed for a moment. */
#ifndef SERVER_LEG_SDP_AGREEMENT_H
#define SERVER_LEG_SDP_AGREEMENT_H

#include "lib/wire/sdp.h"
#include "server/leg/sdp/session.h"

/* Every member is NULL before the first answer; the floor lines also if either side has none. */
struct agreement {
	struct sdp *local;
	struct sdp *remote;
	const struct sdp_media *our_speech;
	const struct sdp_media *their_speech;
	const struct sdp_media *our_floor;
	const struct sdp_media *their_floor;
};

/* Close it whatever the result. */
int agreement_open(struct agreement *agreement, const struct sdp_session *session);
void agreement_close(struct agreement *agreement);

/* These three need descriptions. The peer's speech line, with the formats that are in both. */
struct sdp_media agreement_formats(const struct agreement *agreement);
bool agreement_peer_sends(const struct agreement *agreement);
bool agreement_peer_receives(const struct agreement *agreement);

#endif
