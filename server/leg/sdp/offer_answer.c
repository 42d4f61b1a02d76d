#include "server/leg/sdp/offer_answer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/leg/sdp/checks.h"
#include "server/leg/sdp/codecs.h"
#include "server/leg/sdp/payload_types.h"
#include "server/leg/sdp/protection.h"

int offer_write(struct sdp_session *session, struct sdp_proposal *proposal)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, session);

	if (!err && !codecs_have_speech(&proposal->speech))
		err = EINVAL;
	if (!err) {
		if (agreed.our_speech)
			proposal->speech.feedback = agreed.our_speech->feedback;
		if (agreed.our_floor) {
			proposal->floor.has_floor_ssrc = agreed.our_floor->floor.has_floor_ssrc;
			proposal->floor.floor_ssrc = agreed.our_floor->floor.floor_ssrc;
		}
		payload_types_assign(&proposal->speech, session, &agreed, NULL);
		protection_write_offer(session, &agreed, &proposal->speech);
		err = proposal_write(&session->offered, session, proposal, agreed.remote);
	}
	/*
	 * After a crash nobody knows whether the peer took it. End to end, a refused offer must
	 * not use up numbers that only the far end can choose.
	 */
	if (!err && session->audio != AUDIO_END_TO_END)
		err = payload_types_record(session, &proposal->speech);
	agreement_close(&agreed);
	return err;
}

int offer_write_own_codecs(struct sdp_session *session, struct sdp_proposal *proposal)
{
	codecs_list_own(&proposal->speech, &session->context->config.media.codecs);
	session->offers_own_codecs = true;
	return offer_write(session, proposal);
}

int offer_repeat(struct sdp_session *session)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, session);
	struct sdp_media *line = !err && agreed.local ? sdp_floor(agreed.local) : NULL;

	/* These answered one request for the floor, and would mean something else in an offer. */
	if (line && line->floor.implicit_request) {
		line->floor.implicit_request = line->floor.granted = line->floor.has_ssrc = false;
		agreed.local->version = ++session->version;
		err = sdp_write_text(&session->offered, agreed.local);
	} else if (!err) {
		err = text_replace(&session->offered, session->local);
	}
	agreement_close(&agreed);
	return err;
}

static int put_in_force(struct sdp_session *session, char **local, const struct part *remote)
{
	char *text = payload_types_record(session, NULL) == 0 ? strndup(remote->body, remote->len)
							      : NULL;

	if (!text)
		return ENOMEM;
	text_wipe(&session->remote);
	text_wipe(&session->local);
	session->remote = text;
	session->local = *local;
	*local = NULL;
	return 0;
}

/* A peer that is held may answer with less than it would like, and often does (RFC 6337 5.3). */
static void note_answered_direction(struct sdp_session *session, const struct sdp_media *offered,
				    const struct sdp_media *answered)
{
	if (offered->direction == SDP_SENDRECV)
		session->own_direction = sdp_effective_direction(answered);
	else
		session->own_direction = sdp_direction_of(
			sdp_sends(answered) || sdp_direction_sends(session->own_direction),
			sdp_receives(answered) || sdp_direction_receives(session->own_direction));
}

/* Our list of codecs was a guess, so whatever packing the peer answers with will do. */
static int adopt_packing(struct sdp_session *session, struct sdp *offer, const struct sdp *answer)
{
	if (!session->offers_own_codecs || session->remote || !sdp_speech(answer))
		return 0;
	codecs_adopt_packing(sdp_speech(offer), sdp_speech(answer));
	return sdp_write_text(&session->offered, offer);
}

static struct refusal take_answer_text(struct sdp_session *session, const struct part *text)
{
	struct refusal refusal = REFUSAL_NO_MEMORY;
	struct sdp *offer = NULL;
	struct sdp *answer = NULL;

	if (!text || sdp_read(&answer, text->body, text->len))
		return NOT_ACCEPTABLE("the answer has no SDP that can be used");
	if (session->offered && !sdp_read(&offer, session->offered, strlen(session->offered)) &&
	    adopt_packing(session, offer, answer) == 0)
		refusal = offer_check_answer(session, offer, answer);
	if (!refusal.status && put_in_force(session, &session->offered, text) != 0)
		refusal = REFUSAL_NO_MEMORY;
	if (!refusal.status)
		note_answered_direction(session, sdp_speech(offer), sdp_speech(answer));
	if (!refusal.status && !sdp_floor(answer))
		session->floor_control = false;
	sdp_free(offer);
	sdp_free(answer);
	return refusal;
}

static struct refusal take_early_session(struct sdp_session *session,
					 const struct early_session *early)
{
	struct sdp *ours = NULL;

	if (early->local_sdp) {
		text_wipe(&session->offered);
		session->offered = strdup(early->local_sdp);
		if (!sdp_read(&ours, early->local_sdp, strlen(early->local_sdp)))
			session->version = ours->version;
		sdp_free(ours);
	}
	return take_answer_text(session, &(struct part){ .body = early->remote_sdp,
							 .len = strlen(early->remote_sdp) });
}

/* Only the SDP matters here, so a fault in another part is no reason to drop the call. */
struct refusal answer_take(struct sdp_session *session, const struct message *message,
			   const struct early_session *early)
{
	struct parts parts;
	const struct part *text =
		message_parts(message, &parts) ? NULL : multipart_find(&parts, TYPE_SDP);

	/*
	 * A provisional response may have had the only answer (RFC 3262 5), and an UPDATE outdates
	 * whatever the 2xx repeats of it (RFC 6337 3.1.1).
	 */
	if (early && (!text || early->local_sdp))
		return take_early_session(session, early);
	return take_answer_text(session, text);
}

/* TS 24.380 14.3: an answer has only parameters that were offered, and mc_ssrc. */
static void limit_floor_to_offer(struct sdp_floor *floor, const struct sdp_floor *offered,
				 uint32_t our_ssrc)
{
	floor->queueing &= offered->queueing;
	floor->has_priority &= offered->has_priority;
	if (offered->priority < floor->priority)
		floor->priority = offered->priority;
	floor->implicit_request &= offered->implicit_request;
	floor->granted &= offered->granted && floor->implicit_request;
	floor->has_ssrc &= floor->implicit_request;
	floor->has_floor_ssrc = offered->has_floor_ssrc;
	floor->floor_ssrc = our_ssrc == offered->floor_ssrc ? our_ssrc - 1 : our_ssrc;
}

static int write_answer(char **text, struct sdp_session *session, struct sdp_proposal *proposal,
			const struct sdp *offer)
{
	const struct sdp_media *offered = sdp_speech(offer);
	struct sdp_media *speech = &proposal->speech;
	struct agreement agreed;

	codecs_keep_common(speech, offered);
	if (!codecs_have_speech(speech))
		return EINVAL;
	speech->feedback = offered->feedback;
	speech->direction =
		sdp_direction_of(sdp_receives(offered) && sdp_direction_sends(speech->direction),
				 sdp_sends(offered) && sdp_direction_receives(speech->direction));
	if (sdp_floor(offer))
		limit_floor_to_offer(&proposal->floor, &sdp_floor(offer)->floor, session->ssrc);

	int err = agreement_open(&agreed, session);

	if (!err) {
		/* A refresh by a peer that is held repeats its answer, and holds nobody. */
		if (!agreed.remote || sdp_effective_direction(offered) !=
					      sdp_effective_direction(agreed.their_speech))
			session->own_direction = sdp_effective_direction(offered);
		payload_types_assign(speech, session, &agreed, offered);
		protection_write_answer(session, &agreed, offer, speech);
		err = proposal_write(text, session, proposal, offer);
	}
	agreement_close(&agreed);
	return err;
}

int answer_write(struct sdp_session *session, struct sdp_proposal *proposal,
		 const struct bodies *offer)
{
	char *text = NULL;
	int err = write_answer(&text, session, proposal, offer->sdp);

	if (!err)
		err = put_in_force(session, &text, offer->sdp_part);
	text_wipe(&text);
	return err;
}

struct refusal answer_write_early(const struct sdp_session *session, struct early_session *early,
				  const struct bodies *offer)
{
	struct sdp_session unanswered = *session;
	struct sdp_session branch = *session; /* as it would be if this dialog were confirmed */
	struct refusal refusal = NOT_ACCEPTABLE("the early answer is of no use");
	char *theirs = strndup(offer->sdp_part->body, offer->sdp_part->len);
	char *ours = NULL;
	struct sdp *offered = NULL;
	struct agreement agreed;
	struct sdp_proposal proposal;

	branch.local = early->local_sdp ? early->local_sdp : session->offered;
	branch.remote = early->remote_sdp;
	if (agreement_open(&agreed, &branch) == 0)
		refusal = offer_check_early(&unanswered, &agreed, offer->sdp);
	if (!theirs || sdp_read(&offered, session->offered, strlen(session->offered)))
		refusal = REFUSAL_NO_MEMORY;
	if (!refusal.status) {
		branch.audio = unanswered.audio;
		branch.version = agreed.local->version;
		proposal_from(&proposal, &branch, offered, false);
		if (proposal.source_floor)
			proposal.floor = proposal.source_floor->floor;
		if (write_answer(&ours, &branch, &proposal, offer->sdp))
			refusal = NOT_ACCEPTABLE("the offer has no codec of the INVITE");
	}
	if (refusal.status) {
		text_wipe(&ours);
		text_wipe(&theirs);
	} else {
		text_wipe(&early->local_sdp);
		text_wipe(&early->remote_sdp);
		early->local_sdp = ours;
		early->remote_sdp = theirs;
	}
	sdp_free(offered);
	agreement_close(&agreed);
	return refusal;
}

int answer_add_grant(struct sdp_session *session)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, session);

	if (!err && agreed.our_floor && agreed.their_floor->floor.granted) {
		sdp_floor(agreed.local)->floor.granted = true;
		err = sdp_write_text(&session->local, agreed.local);
	}
	agreement_close(&agreed);
	return err;
}
