#include "server/leg/sdp/agreement.h"

#include <errno.h>
#include <string.h>

#include "server/leg/sdp/codecs.h"

int agreement_open(struct agreement *agreement, const struct sdp_session *session)
{
	*agreement = (struct agreement){ 0 };
	if (!session->local || !session->remote)
		return 0;
	if (sdp_read(&agreement->local, session->local, strlen(session->local)) ||
	    sdp_read(&agreement->remote, session->remote, strlen(session->remote)))
		return ENOMEM;
	agreement->our_speech = sdp_speech(agreement->local);
	agreement->their_speech = sdp_speech(agreement->remote);
	if (sdp_floor(agreement->local) && sdp_floor(agreement->remote)) {
		agreement->our_floor = sdp_floor(agreement->local);
		agreement->their_floor = sdp_floor(agreement->remote);
	}
	if (!agreement->our_speech || !agreement->their_speech)
		return EINVAL;
	codecs_complete_answer(sdp_speech(agreement->remote), agreement->our_speech);
	return 0;
}

struct sdp_media agreement_formats(const struct agreement *agreement)
{
	struct sdp_media speech = sdp_without_keys(agreement->their_speech);

	codecs_keep_common(&speech, agreement->our_speech);
	return speech;
}

bool agreement_peer_sends(const struct agreement *agreement)
{
	return sdp_sends(agreement->their_speech) && sdp_receives(agreement->our_speech);
}

bool agreement_peer_receives(const struct agreement *agreement)
{
	return sdp_receives(agreement->their_speech) && sdp_sends(agreement->our_speech);
}

void agreement_close(struct agreement *agreement)
{
	sdp_free(agreement->local);
	sdp_free(agreement->remote);
	*agreement = (struct agreement){ 0 };
}
