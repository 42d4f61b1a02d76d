#include "server/call/agreement.h"

#include <errno.h>
#include <string.h>

#include "server/call/codecs.h"

int agreement_open(struct agreement *agreement, const struct leg *leg)
{
	*agreement = (struct agreement){ 0 };
	if (!leg->local_sdp || !leg->remote_sdp)
		return 0;
	if (sdp_read(&agreement->local, leg->local_sdp, strlen(leg->local_sdp)) ||
	    sdp_read(&agreement->remote, leg->remote_sdp, strlen(leg->remote_sdp)))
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

bool agreement_party_sends(const struct agreement *agreement)
{
	return sdp_sends(agreement->their_speech) && sdp_receives(agreement->our_speech);
}

bool agreement_party_receives(const struct agreement *agreement)
{
	return sdp_receives(agreement->their_speech) && sdp_sends(agreement->our_speech);
}

void agreement_close(struct agreement *agreement)
{
	sdp_free(agreement->local);
	sdp_free(agreement->remote);
	*agreement = (struct agreement){ 0 };
}

int agreement_open_both(struct agreement agreements[FLOOR_SIDES], const struct call *call)
{
	int caller_err = agreement_open(&agreements[CALLER], &call->legs[CALLER]);
	int callee_err = agreement_open(&agreements[CALLEE], &call->legs[CALLEE]);

	if (caller_err || callee_err)
		return caller_err ? caller_err : callee_err;
	return agreements[CALLER].remote && agreements[CALLEE].remote ? 0 : EINVAL;
}

void agreement_close_both(struct agreement agreements[FLOOR_SIDES])
{
	agreement_close(&agreements[CALLER]);
	agreement_close(&agreements[CALLEE]);
}
