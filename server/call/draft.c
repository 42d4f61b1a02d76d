#include "server/call/draft.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"

static struct addr advertised(const struct leg *leg, const struct addr *bound)
{
	struct addr addr =
		leg->call->context->config.media.advertised_address.items[leg->ports.address_index];

	addr_set_port(&addr, addr_port(bound));
	return addr;
}

void draft_from(struct draft *draft, const struct leg *leg, const struct sdp *source, bool with_key)
{
	struct sdp_media *speech = &draft->speech;

	*draft = (struct draft){ .speech.kind = SDP_AUDIO, .has_floor = leg->call->floor_control };
	with_key &= leg->audio == AUDIO_END_TO_END;
	if (source) {
		*speech = *sdp_speech(source);
		speech->direction = sdp_effective_direction(speech);
		draft->floor_line = sdp_floor(source);
		draft->bandwidths = source->bandwidths;
		draft->session_key_mgmt = with_key ? source->key_mgmt : NULL;
	}
	if (!with_key)
		speech->key_mgmt = NULL;
	speech->address = advertised(leg, &leg->ports.rtp);
	speech->rtcp = (struct addr){ 0 };
	speech->rtcp_mux = false;
	speech->speech = true;
}

/* The lines keep the places that they have in `layout` (RFC 3264 6, 8). */
static size_t lay_out(struct sdp_media *lines, const struct leg *leg, const struct draft *draft,
		      const struct sdp *layout)
{
	struct sdp_media floor = { .kind = SDP_FLOOR,
				   .address = advertised(leg, &leg->ports.floor),
				   .floor = draft->floor };

	if (draft->floor_line)
		floor.bandwidths = draft->floor_line->bandwidths;
	if (!layout) {
		lines[0] = draft->speech;
		lines[1] = floor;
		return draft->has_floor ? 2 : 1;
	}
	for (size_t i = 0; i < layout->media_count; i++) {
		const struct sdp_media *theirs = &layout->media[i];

		if (theirs == sdp_speech(layout))
			lines[i] = draft->speech;
		else if (draft->has_floor && theirs == sdp_floor(layout))
			lines[i] = floor;
		else
			lines[i] = sdp_rejection(theirs);
	}
	return layout->media_count;
}

int draft_write_text(char **slot, const struct sdp *sdp)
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
int draft_write(char **slot, struct leg *leg, struct draft *draft, const struct sdp *layout)
{
	struct sdp_media lines[SDP_MAX_MEDIA];
	struct sdp sdp = { .session_id = leg->ssrc,
			   .version = leg->sdp_version,
			   .bandwidths = draft->bandwidths,
			   .key_mgmt = draft->session_key_mgmt,
			   .media_count = lay_out(lines, leg, draft, layout),
			   .media = lines };
	int err = leg->local_sdp ? draft_write_text(slot, &sdp) : 0;

	if (!err && (!leg->local_sdp || strcmp(*slot, leg->local_sdp) != 0)) {
		sdp.version = ++leg->sdp_version;
		err = draft_write_text(slot, &sdp);
	}
	explicit_bzero(lines, sdp.media_count * sizeof(lines[0]));
	explicit_bzero(draft->speech.crypto, sizeof(draft->speech.crypto));
	return err;
}
