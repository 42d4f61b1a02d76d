#include "tools/ue/media/negotiation.h"

#include <errno.h>
#include <string.h>

#include "lib/base/random.h"

const char *negotiation_problem(int err)
{
	switch (err) {
	case EBADMSG:
		return "unusable session description";
	case ENOTSUP:
		return "no codec in common";
	case EDESTADDRREQ:
		return "unusable media address";
	case EPERM:
		return "no encryption in common";
	case EACCES:
		return "end-to-end security failure";
	default:
		return strerror(err);
	}
}

static bool same_text(const struct sdp *a, const struct sdp *b)
{
	struct buf first = { 0 };
	struct buf second = { 0 };
	bool same;

	sdp_write(&first, a);
	sdp_write(&second, b);
	same = strcmp(buf_text(&first), buf_text(&second)) == 0;
	buf_free(&first);
	buf_free(&second);
	return same;
}

/* The version goes up only with a change (RFC 3264 8). */
static int send_description(struct negotiation *negotiation, struct sdp_media *lines, size_t count,
			    struct buf *out)
{
	const struct sdp *last = negotiation->ours;
	struct sdp next = { .session_id = last ? last->session_id : random_u32(),
			    .version = last ? last->version : 1,
			    .origin = negotiation->handset->address,
			    .media = lines,
			    .media_count = count };
	struct sdp *copy;
	int err;

	if (last && !same_text(last, &next))
		next.version++;
	sdp_write(out, &next);
	err = out->failed ? ENOMEM : sdp_copy(&copy, &next);
	explicit_bzero(lines, count * sizeof(*lines));
	if (err)
		return err;
	sdp_free(negotiation->ours);
	negotiation->ours = copy;
	return 0;
}

static struct sdp_media audio_line(const struct negotiation *negotiation)
{
	struct sdp_media line = { .kind = SDP_AUDIO,
				  .address = negotiation->audio,
				  .speech = true,
				  .ptime = FRAME_MS,
				  .maxptime = CODEC_MAX_PACKET_MS,
				  .has_ssrc = true,
				  .ssrc = negotiation->ssrc,
				  .ssrc_attribute = negotiation->cname };

	protection_describe(&negotiation->protection, &line);
	return line;
}

/* Off-network there is only mc_queueing (TS 24.380 14.6.2). */
static struct sdp_floor offered_floor_fmtp(const struct negotiation *negotiation, bool asking)
{
	const struct options *options = negotiation->handset->options;
	uint8_t priority = handset_priority(negotiation->handset);

	if (options->off_network)
		return (struct sdp_floor){ .queueing = !options->no_queueing };
	return (struct sdp_floor){ .queueing = !options->no_queueing,
				   .has_priority = priority > 0,
				   .priority = priority,
				   .implicit_request = asking,
				   .granted = asking && !negotiation->ours,
				   .has_floor_ssrc = true,
				   .floor_ssrc = negotiation->floor_ssrc };
}

int negotiation_offer(struct negotiation *negotiation, bool floor_control, bool ask_for_floor,
		      struct buf *out)
{
	const struct options *options = negotiation->handset->options;
	int err = protection_make_offer(&negotiation->protection);

	if (err)
		return err;

	struct sdp_media lines[] = {
		audio_line(negotiation),
		{ .kind = SDP_FLOOR,
		  .address = negotiation->floor,
		  .floor = offered_floor_fmtp(negotiation, ask_for_floor) },
	};

	for (size_t i = 0; i < options->codec_count; i++)
		lines[0].formats[lines[0].format_count++] = *codec_offer(options->codecs[i]);
	return send_description(negotiation, lines, floor_control ? 2 : 1, out);
}

int negotiation_offer_again(struct negotiation *negotiation, bool ask_for_floor, struct buf *out)
{
	const struct sdp *last = negotiation->ours;
	const struct sdp_media *speech = sdp_speech(last);
	const struct sdp_media *floor = sdp_floor(last);
	struct sdp_media lines[SDP_MAX_MEDIA];

	for (size_t i = 0; i < last->media_count; i++) {
		lines[i] = last->media[i];
		if (&last->media[i] == speech) {
			lines[i].direction = SDP_SENDRECV;
			protection_describe(&negotiation->protection, &lines[i]);
		} else if (&last->media[i] == floor && !addr_is_set(&negotiation->agreed.floor)) {
			lines[i] = sdp_rejection(floor);
		} else if (&last->media[i] == floor) {
			lines[i].floor.granted = false;
			lines[i].floor.implicit_request = ask_for_floor;
		}
	}
	return send_description(negotiation, lines, last->media_count, out);
}

static bool is_usable(const struct negotiation *negotiation, const struct addr *address)
{
	if (!addr_is_set(address) || addr_is_wildcard(address))
		return true;
	if (addr_is_set(&negotiation->peer_host))
		return addr_same_host(address, &negotiation->peer_host);
	return addr_family(address) == addr_family(&negotiation->audio) &&
	       !addr_is_multicast(address);
}

/* The first of the peer's formats that we may use, or NULL. */
static const struct sdp_format *choose_format(const struct options *options,
					      const struct sdp_media *speech,
					      struct codec_format *format)
{
	for (size_t i = 0; i < speech->format_count; i++) {
		if (!codec_format_from_sdp(format, &speech->formats[i]))
			continue;
		for (size_t k = 0; k < options->codec_count; k++) {
			if (options->codecs[k] == format->kind)
				return &speech->formats[i];
		}
	}
	return NULL;
}

static int read_description(const struct negotiation *negotiation, const struct sdp *theirs,
			    struct ue_agreement *agreed)
{
	const struct sdp_media *speech = sdp_speech(theirs);
	const struct sdp_media *floor = sdp_floor(theirs);

	*agreed = (struct ue_agreement){ 0 };
	if (!speech || !choose_format(negotiation->handset->options, speech, &agreed->format))
		return ENOTSUP;
	agreed->audio = speech->address;
	agreed->rtcp = sdp_rtcp_address(speech);
	agreed->may_send = sdp_receives(speech);
	if (floor) {
		agreed->floor = floor->address;
		agreed->floor_fmtp = floor->floor;
	}
	if (!is_usable(negotiation, &agreed->audio) || !is_usable(negotiation, &agreed->rtcp) ||
	    !is_usable(negotiation, &agreed->floor))
		return EDESTADDRREQ;
	return 0;
}

int negotiation_take_answer(struct negotiation *negotiation, const char *text, size_t len)
{
	struct ue_agreement agreed;
	struct sdp *answer;
	int err;

	if (sdp_read(&answer, text, len) != NULL)
		return EBADMSG;
	err = read_description(negotiation, answer, &agreed);
	if (!err && sdp_floor(answer) && !sdp_floor(negotiation->ours))
		err = EBADMSG;
	if (!err)
		err = protection_take_answer(&negotiation->protection, answer);
	if (!err)
		negotiation->agreed = agreed;
	sdp_free(answer);
	return err;
}

/* An answer holds only parameters that were offered, and echoes the priority (TS 24.380 14.3). */
static struct sdp_media answer_floor(const struct negotiation *negotiation,
				     const struct sdp_floor *offered)
{
	return (struct sdp_media){
		.kind = SDP_FLOOR,
		.address = negotiation->floor,
		.floor = { .queueing =
				   offered->queueing && !negotiation->handset->options->no_queueing,
			   .has_priority = offered->has_priority,
			   .priority = offered->priority,
			   .has_floor_ssrc = offered->has_floor_ssrc,
			   .floor_ssrc = negotiation->floor_ssrc },
	};
}

static struct sdp_media answer_speech(const struct negotiation *negotiation,
				      const struct sdp_media *offered, uint8_t payload_type)
{
	struct sdp_media line = audio_line(negotiation);

	line.secure = offered->secure;
	line.feedback = offered->feedback;
	line.key_mgmt = NULL;
	line.direction = sdp_direction_of(sdp_receives(offered), sdp_sends(offered));
	line.formats[line.format_count++] = *sdp_find_format(offered, payload_type);
	return line;
}

static int write_answer(struct negotiation *negotiation, const struct sdp *offer,
			const struct ue_agreement *agreed, struct buf *out)
{
	struct sdp_media lines[SDP_MAX_MEDIA];

	for (size_t i = 0; i < offer->media_count; i++) {
		const struct sdp_media *offered = &offer->media[i];

		if (offered == sdp_speech(offer))
			lines[i] = answer_speech(negotiation, offered, agreed->format.payload_type);
		else if (offered == sdp_floor(offer))
			lines[i] = answer_floor(negotiation, &offered->floor);
		else
			lines[i] = sdp_rejection(offered);
	}
	return send_description(negotiation, lines, offer->media_count, out);
}

int negotiation_answer(struct negotiation *negotiation, const char *offer, size_t len,
		       struct buf *out)
{
	struct ue_agreement agreed;
	struct sdp *theirs;
	int err;

	if (sdp_read(&theirs, offer, len) != NULL)
		return EBADMSG;
	err = read_description(negotiation, theirs, &agreed);
	/* Floor control is neither added to a call nor taken from it. */
	if (!err && negotiation->ours &&
	    addr_is_set(&agreed.floor) != addr_is_set(&negotiation->agreed.floor))
		err = EBADMSG;
	if (!err)
		err = protection_take_offer(&negotiation->protection, theirs);
	if (!err)
		err = write_answer(negotiation, theirs, &agreed, out);
	if (!err)
		negotiation->agreed = agreed;
	sdp_free(theirs);
	return err;
}

void negotiation_free(struct negotiation *negotiation)
{
	sdp_free(negotiation->ours);
	protection_free(&negotiation->protection);
}
