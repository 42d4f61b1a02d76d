#include "server/leg/sdp/proposal.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"

static struct addr advertised(const struct sdp_session *session, const struct addr *bound)
{
	struct addr addr = session->context->config.media.advertised_address
				   .items[session->ports.address_index];

	addr_set_port(&addr, addr_port(bound));
	return addr;
}

void proposal_from(struct sdp_proposal *proposal, const struct sdp_session *session,
		   const struct sdp *source, bool with_key)
{
	struct sdp_media *speech = &proposal->speech;

	*proposal = (struct sdp_proposal){ .speech.kind = SDP_AUDIO };
	with_key &= session->audio == AUDIO_END_TO_END;
	if (source) {
		*speech = *sdp_speech(source);
		speech->direction = sdp_effective_direction(speech);
		proposal->source_floor = sdp_floor(source);
		proposal->bandwidths = source->bandwidths;
		proposal->session_key_mgmt = with_key ? source->key_mgmt : NULL;
	}
	if (!with_key)
		speech->key_mgmt = NULL;
	speech->address = advertised(session, &session->ports.rtp);
	speech->rtcp = (struct addr){ 0 };
	speech->rtcp_mux = false;
	speech->speech = true;
}

/* The lines keep the places that they have in `layout` (RFC 3264 6, 8). */
static size_t lay_out(struct sdp_media *lines, const struct sdp_session *session,
		      const struct sdp_proposal *proposal, const struct sdp *layout)
{
	struct sdp_media floor = { .kind = SDP_FLOOR,
				   .address = advertised(session, &session->ports.floor),
				   .floor = proposal->floor };

	if (proposal->source_floor)
		floor.bandwidths = proposal->source_floor->bandwidths;
	if (!layout) {
		lines[0] = proposal->speech;
		lines[1] = floor;
		return session->floor_control ? 2 : 1;
	}
	for (size_t i = 0; i < layout->media_count; i++) {
		const struct sdp_media *theirs = &layout->media[i];

		if (theirs == sdp_speech(layout))
			lines[i] = proposal->speech;
		else if (session->floor_control && theirs == sdp_floor(layout))
			lines[i] = floor;
		else
			lines[i] = sdp_rejection(theirs);
	}
	return layout->media_count;
}

int sdp_write_text(char **slot, const struct sdp *sdp)
{
	struct buf text = { 0 };

	sdp_write(&text, sdp);

	char *copy = text.failed ? NULL : strdup(buf_text(&text));

	buf_free(&text);
	if (!copy)
		return ENOMEM;
	text_wipe(slot);
	*slot = copy;
	return 0;
}

/* RFC 3264 8: the version moves exactly when the description does. */
int proposal_write(char **slot, struct sdp_session *session, struct sdp_proposal *proposal,
		   const struct sdp *layout)
{
	struct sdp_media lines[SDP_MAX_MEDIA];
	struct sdp sdp = { .session_id = session->ssrc,
			   .version = session->version,
			   .bandwidths = proposal->bandwidths,
			   .key_mgmt = proposal->session_key_mgmt,
			   .media_count = lay_out(lines, session, proposal, layout),
			   .media = lines };
	int err = session->local ? sdp_write_text(slot, &sdp) : 0;

	if (!err && (!session->local || strcmp(*slot, session->local) != 0)) {
		sdp.version = ++session->version;
		err = sdp_write_text(slot, &sdp);
	}
	explicit_bzero(lines, sdp.media_count * sizeof(lines[0]));
	explicit_bzero(proposal->speech.crypto, sizeof(proposal->speech.crypto));
	return err;
}
