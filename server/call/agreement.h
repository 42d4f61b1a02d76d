/* The two descriptions that are in force on a leg, parsed for a moment. */
#ifndef SERVER_CALL_AGREEMENT_H
#define SERVER_CALL_AGREEMENT_H

#include "lib/wire/sdp.h"
#include "server/call/call.h"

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
int agreement_open(struct agreement *agreement, const struct leg *leg);
void agreement_close(struct agreement *agreement);
/* Likewise, for each leg. EINVAL if one has no descriptions yet. */
int agreement_open_both(struct agreement agreements[FLOOR_SIDES], const struct call *call);
void agreement_close_both(struct agreement agreements[FLOOR_SIDES]);

/* These three need descriptions. The party's speech line, with the formats that are in both. */
struct sdp_media agreement_formats(const struct agreement *agreement);
bool agreement_party_sends(const struct agreement *agreement);
bool agreement_party_receives(const struct agreement *agreement);

#endif
