#include "server/call/offer_answer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/call/agreement.h"
#include "server/call/codecs.h"
#include "server/call/draft.h"
#include "server/call/floor_line.h"
#include "server/call/offer_check.h"
#include "server/call/payload_types.h"
#include "server/call/protection.h"

/* Two parties that renumber or change their minds in each answer must not keep us offering. */
#define CORRECTIONS_MAX 4

static int write_offer(struct leg *leg, struct draft *draft, bool asks_for_floor)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, leg);

	if (!err && !codecs_have_speech(&draft->speech))
		err = EINVAL;
	if (!err) {
		if (agreed.our_speech)
			draft->speech.feedback = agreed.our_speech->feedback;
		payload_types_assign(&draft->speech, leg, &agreed, NULL);
		protection_write_offer(leg, &agreed, &draft->speech);
		draft->floor = floor_line_offer(leg, &agreed, draft->floor_line, asks_for_floor);
		err = draft_write(&leg->offered_sdp, leg, draft, agreed.remote);
	}
	/*
	 * After a crash nobody knows whether the party took it. End to end, a refused offer must
	 * not use up numbers that only the other party can choose.
	 */
	if (!err && leg->audio != AUDIO_END_TO_END)
		err = payload_types_record(leg, &draft->speech);
	agreement_close(&agreed);
	return err;
}

int offer_pass_on(struct leg *leg, const struct sdp *offer, bool asks_for_floor)
{
	const struct text_list *allowed = &leg->call->context->config.media.codecs;
	struct draft draft;

	draft_from(&draft, leg, offer, true);
	if (offer)
		codecs_keep_allowed(&draft.speech, allowed);
	else
		codecs_list_own(&draft.speech, allowed);
	return write_offer(leg, &draft, asks_for_floor);
}

/* What the other party has agreed to. Close `other` whatever the result. */
static int draft_from_other(struct draft *draft, const struct leg *leg, struct agreement *other,
			    bool with_key)
{
	int err = agreement_open(other, leg_other(leg));

	if (err || !other->remote)
		return err ? err : EINVAL;
	draft_from(draft, leg, other->remote, with_key);
	codecs_keep_common(&draft->speech, other->our_speech);
	return 0;
}

int offer_present_state(struct leg *leg)
{
	struct agreement other;
	struct draft draft;
	int err = draft_from_other(&draft, leg, &other, false);

	if (!err)
		err = write_offer(leg, &draft, false);
	agreement_close(&other);
	return err;
}

int offer_afresh(struct leg *leg)
{
	struct agreement other;
	struct draft draft;
	int err = draft_from_other(&draft, leg, &other, false);

	leg->call->corrections = 0;
	/* If the other party holds it too, its answer cannot show that it wants to resume. */
	leg->own_direction = SDP_SENDRECV;
	if (!err) {
		draft.speech.direction = leg_other(leg)->own_direction;
		codecs_add_allowed(&draft.speech, other.their_speech,
				   &leg->call->context->config.media.codecs);
		err = write_offer(leg, &draft, false);
	}
	agreement_close(&other);
	return err;
}

int offer_again(struct leg *leg)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, leg);
	struct sdp_media *line = !err && agreed.local ? sdp_floor(agreed.local) : NULL;

	/* These answered one request for the floor, and would mean something else in an offer. */
	if (line && line->floor.implicit_request) {
		line->floor.implicit_request = line->floor.granted = line->floor.has_ssrc = false;
		agreed.local->version = ++leg->sdp_version;
		err = draft_write_text(&leg->offered_sdp, agreed.local);
	} else if (!err) {
		err = text_replace(&leg->offered_sdp, leg->local_sdp);
	}
	agreement_close(&agreed);
	return err;
}

static int put_in_force(struct leg *leg, char **local, const struct part *remote)
{
	char *text =
		payload_types_record(leg, NULL) == 0 ? strndup(remote->body, remote->len) : NULL;

	if (!text)
		return ENOMEM;
	text_wipe(&leg->remote_sdp);
	text_wipe(&leg->local_sdp);
	leg->remote_sdp = text;
	leg->local_sdp = *local;
	*local = NULL;
	return 0;
}

/* A party that is held may answer with less than it would like, and often does (RFC 6337 5.3). */
static void note_answered_direction(struct leg *leg, const struct sdp_media *offered,
				    const struct sdp_media *answered)
{
	if (offered->direction == SDP_SENDRECV)
		leg->own_direction = sdp_effective_direction(answered);
	else
		leg->own_direction = sdp_direction_of(
			sdp_sends(answered) || sdp_direction_sends(leg->own_direction),
			sdp_receives(answered) || sdp_direction_receives(leg->own_direction));
}

/* If the caller made no offer, ours was a guess, and the caller can still be offered any packing.
 */
static int correct_own_offer(struct leg *leg, struct sdp *offer, const struct sdp *answer)
{
	if (leg->side != CALLEE || leg->remote_sdp || !leg_other(leg)->reply.has_offer ||
	    !sdp_speech(answer))
		return 0;
	codecs_adopt_packing(sdp_speech(offer), sdp_speech(answer));
	return draft_write_text(&leg->offered_sdp, offer);
}

static struct refusal take_answer_text(struct leg *leg, const struct part *text)
{
	struct refusal refusal = REFUSAL_NO_MEMORY;
	struct sdp *offer = NULL;
	struct sdp *answer = NULL;

	if (!text || sdp_read(&answer, text->body, text->len))
		return NOT_ACCEPTABLE("the answer has no SDP that can be used");
	if (leg->offered_sdp && !sdp_read(&offer, leg->offered_sdp, strlen(leg->offered_sdp)) &&
	    correct_own_offer(leg, offer, answer) == 0)
		refusal = offer_check_answer(leg, offer, answer);
	if (!refusal.status && put_in_force(leg, &leg->offered_sdp, text) != 0)
		refusal = REFUSAL_NO_MEMORY;
	if (!refusal.status)
		note_answered_direction(leg, sdp_speech(offer), sdp_speech(answer));
	if (!refusal.status && !sdp_floor(answer))
		leg->call->floor_control = false;
	sdp_free(offer);
	sdp_free(answer);
	return refusal;
}

static struct refusal take_early_session(struct leg *leg, const struct early_session *early)
{
	struct sdp *ours = NULL;

	if (early->local_sdp) {
		text_wipe(&leg->offered_sdp);
		leg->offered_sdp = strdup(early->local_sdp);
		if (!sdp_read(&ours, early->local_sdp, strlen(early->local_sdp)))
			leg->sdp_version = ours->version;
		sdp_free(ours);
	}
	return take_answer_text(
		leg, &(struct part){ .body = early->remote_sdp, .len = strlen(early->remote_sdp) });
}

/* Only the SDP matters here, so a fault in another part is no reason to drop the call. */
struct refusal offer_take_answer(struct leg *leg, const struct message *message)
{
	const struct early_session *early =
		message_status(message) ? dialog_early_session(leg->dialog, message) : NULL;
	struct parts parts;
	const struct part *text =
		message_parts(message, &parts) ? NULL : multipart_find(&parts, TYPE_SDP);

	/*
	 * A provisional response may have had the only answer (RFC 3262 5), and an UPDATE outdates
	 * whatever the 2xx repeats of it (RFC 6337 3.1.1).
	 */
	if (early && (!text || early->local_sdp))
		return take_early_session(leg, early);
	return take_answer_text(leg, text);
}

void offer_correct_other(struct leg *leg)
{
	struct call *call = leg->call;
	struct agreement agreed[FLOOR_SIDES];

	if (agreement_open_both(agreed, call) == 0 && !leg->announce &&
	    call->corrections < CORRECTIONS_MAX && !offer_check_in_step(agreed, call)) {
		call->corrections++;
		leg_other(leg)->announce = true;
	}
	agreement_close_both(agreed);
}

static int write_answer(char **text, struct leg *leg, struct draft *draft, const struct sdp *offer,
			struct answer_options options)
{
	const struct sdp_media *offered = sdp_speech(offer);
	struct sdp_media *speech = &draft->speech;
	struct agreement agreed;

	codecs_keep_common(speech, offered);
	if (!codecs_have_speech(speech))
		return EINVAL;
	speech->feedback = offered->feedback;
	speech->direction =
		sdp_direction_of(sdp_receives(offered) && sdp_direction_sends(speech->direction),
				 sdp_sends(offered) && sdp_direction_receives(speech->direction));
	if (draft->has_floor && sdp_floor(offer))
		draft->floor = floor_line_answer(leg, offer, draft->floor_line, options);

	int err = agreement_open(&agreed, leg);

	if (!err) {
		/* A refresh by a party that is held repeats its answer, and holds nobody. */
		if (!agreed.remote || sdp_effective_direction(offered) !=
					      sdp_effective_direction(agreed.their_speech))
			leg->own_direction = sdp_effective_direction(offered);
		payload_types_assign(speech, leg, &agreed, offered);
		protection_note_offer(leg->call, offer);
		protection_write_answer(leg, &agreed, offer, speech);
		err = draft_write(text, leg, draft, offer);
	}
	agreement_close(&agreed);
	return err;
}

int offer_answer(struct leg *leg, const struct bodies *offer, struct answer_options options)
{
	struct agreement other;
	struct draft draft;
	char *text = NULL;
	int err = draft_from_other(&draft, leg, &other, options.other_has_answered);

	if (!err)
		err = write_answer(&text, leg, &draft, offer->sdp, options);
	if (!err)
		err = put_in_force(leg, &text, offer->sdp_part);
	text_wipe(&text);
	agreement_close(&other);
	leg->call->corrections = 0;
	if (!err)
		offer_correct_other(leg);
	return err;
}

struct refusal offer_answer_early(const struct leg *leg, struct early_session *early,
				  const struct bodies *offer)
{
	struct leg unanswered = *leg;
	struct leg branch = *leg; /* as it would be if this early dialog were confirmed */
	struct refusal refusal = NOT_ACCEPTABLE("the early answer is of no use");
	char *theirs = strndup(offer->sdp_part->body, offer->sdp_part->len);
	char *ours = NULL;
	struct sdp *offered = NULL;
	struct agreement agreed;
	struct draft draft;

	branch.local_sdp = early->local_sdp ? early->local_sdp : leg->offered_sdp;
	branch.remote_sdp = early->remote_sdp;
	if (agreement_open(&agreed, &branch) == 0)
		refusal = offer_check_early(&unanswered, &agreed, offer->sdp);
	if (!theirs || sdp_read(&offered, leg->offered_sdp, strlen(leg->offered_sdp)))
		refusal = REFUSAL_NO_MEMORY;
	if (!refusal.status) {
		branch.audio = unanswered.audio;
		branch.sdp_version = agreed.local->version;
		draft_from(&draft, &branch, offered, false);
		if (write_answer(&ours, &branch, &draft, offer->sdp, (struct answer_options){ 0 }))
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

int offer_add_grant(struct leg *leg)
{
	struct agreement agreed;
	int err = agreement_open(&agreed, leg);

	if (!err && agreed.our_floor && agreed.their_floor->floor.granted) {
		sdp_floor(agreed.local)->floor.granted = true;
		err = draft_write_text(&leg->local_sdp, agreed.local);
	}
	agreement_close(&agreed);
	return err;
}
