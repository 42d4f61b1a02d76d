#include "server/call/group/session.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "server/call/media.h"
#include "server/leg/sdp/codecs.h"
#include "server/leg/sdp/proposal.h"

/* Each leg puts its own address in place of this. */
#define PLACEHOLDER_ADDRESS "127.0.0.1:9"

/* The best of the initiator's offer or, without one, of media.codecs. */
static int write_codec(struct group_session *session, const struct group_request *request)
{
	const struct text_list *allowed = &request->invite->context->config.media.codecs;
	const struct sdp *offer = request->invite->bodies.sdp;
	struct sdp_media speech = { .kind = SDP_AUDIO, .secure = request->group->protect_media };

	if (offer) {
		speech = sdp_without_keys(sdp_speech(offer));
		codecs_keep_allowed(&speech, allowed);
	} else {
		codecs_list_own(&speech, allowed);
	}
	codecs_keep_best(&speech, &request->group->preferred_codecs);
	if (!speech.format_count)
		return EINVAL;
	speech.direction = SDP_SENDRECV;
	speech.has_ssrc = false;
	speech.key_mgmt = NULL;
	addr_parse(&speech.address, PLACEHOLDER_ADDRESS);
	return sdp_write_text(&session->codec_sdp,
			      &(struct sdp){ .media = &speech, .media_count = 1 });
}

int group_session_reopen(struct group_call *gcall)
{
	const struct group_session *session = &gcall->session;
	struct floor_settings floor = call_floor_settings(&gcall->call);

	if (!session->initiator || !session->codec_sdp ||
	    sdp_read(&gcall->codec, session->codec_sdp, strlen(session->codec_sdp)) ||
	    !sdp_speech(gcall->codec) || !sdp_speech(gcall->codec)->format_count)
		return ENOMEM;
	floor.t4_ms = session->hang_time_ms;
	floor.audio_cut_in = session->audio_cut_in;
	floor.broadcast = session->is_broadcast;
	return call_open_bridge(&gcall->call, &floor);
}

struct refusal group_session_begin(struct group_call *gcall, const struct group_request *request)
{
	const struct initial_invite *invite = request->invite;
	const struct group *group = request->group;
	bool is_chat = group->type == GROUP_CHAT;

	gcall->session = (struct group_session){
		.initiator = strdup(invite->caller_id),
		.hides_initiator = message_wants_privacy(invite->message) && !invite->asks_priority,
		.type = group->type,
		.is_broadcast = !is_chat && invite->bodies.info.broadcast == IND_TRUE,
		.audio_cut_in = group->audio_cut_in,
		.audio = request->audio,
		/* TS 24.379 6.3.8.1: silence does not end a chat call. */
		.hang_time_ms = is_chat ? 0 : (uint32_t)group->hang_time_ms,
		.max_duration_ms = (uint64_t)group->max_duration_ms,
	};

	int err = write_codec(&gcall->session, request);

	if (err == EINVAL)
		return NOT_ACCEPTABLE("the server can offer none of media.codecs");
	if (err)
		return REFUSAL_NO_MEMORY;
	err = group_session_reopen(gcall);
	return err ? call_media_refusal(err) : NO_REFUSAL;
}

void group_session_free(struct group_call *gcall)
{
	free(gcall->session.initiator);
	free(gcall->session.codec_sdp);
	sdp_free(gcall->codec);
}
