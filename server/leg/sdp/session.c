#include "server/leg/sdp/session.h"

#include <stdlib.h>

#include "lib/base/random.h"
#include "lib/base/text.h"

void sdp_session_init(struct sdp_session *session, const struct context *context,
		      enum audio_protection audio, bool floor_control)
{
	*session = (struct sdp_session){ .context = context,
					 .ssrc = (random_u32() >> 1) | 1,
					 .audio = audio,
					 .floor_control = floor_control };
}

void sdp_session_free(struct sdp_session *session)
{
	text_wipe(&session->local);
	text_wipe(&session->remote);
	text_wipe(&session->offered);
	free(session->payload_history);
}

void sdp_session_drop_floor(struct sdp_session *session)
{
	session->floor_control = false;
}

void sdp_session_reset_direction(struct sdp_session *session)
{
	session->own_direction = SDP_SENDRECV;
}

void sdp_session_discard_offer(struct sdp_session *session)
{
	text_wipe(&session->offered);
}
