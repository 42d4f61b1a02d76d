#include "server/call/agreement.h"

#include <errno.h>
#include <string.h>

int agreement_open(struct agreement *agreement, const struct leg *leg)
{
	*agreement = (struct agreement){ 0 };
	if (!leg->local_sdp || !leg->remote_sdp)
		return 0;
	if (sdp_parse(&agreement->local, leg->local_sdp, strlen(leg->local_sdp)) ||
	    sdp_parse(&agreement->remote, leg->remote_sdp, strlen(leg->remote_sdp)))
		return ENOMEM;
	agreement->our_speech = sdp_speech(agreement->local);
	agreement->their_speech = sdp_speech(agreement->remote);
	if (sdp_floor(agreement->local) && sdp_floor(agreement->remote)) {
		agreement->our_floor = sdp_floor(agreement->local);
		agreement->their_floor = sdp_floor(agreement->remote);
	}
	return agreement->our_speech && agreement->their_speech ? 0 : EINVAL;
}

void agreement_close(struct agreement *agreement)
{
	sdp_free(agreement->local);
	sdp_free(agreement->remote);
	*agreement = (struct agreement){ 0 };
}
