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

#endif
