#include "server/call/relay/sdp.h"

#include <errno.h>

#include "server/leg/sdp/checks.h"
#include "server/leg/sdp/codecs.h"
#include "server/leg/sdp/offer_answer.h"
#include "server/leg/sdp/payload_types.h"
#include "server/leg/sdp/protection.h"

/* Two parties that renumber or change their minds in each answer must not keep us offering. */
#define CORRECTIONS_MAX 4

int both_agreements_open(struct both_agreements *agreed, const struct participant *party)
{
	int own_err = agreement_open(&agreed->own, &party->leg->sdp);
	int other_err = agreement_open(&agreed->other, &other_party(party)->leg->sdp);

	if (own_err || other_err)
		return own_err ? own_err : other_err;
	return agreed->own.remote && agreed->other.remote ? 0 : EINVAL;
}

void both_agreements_close(struct both_agreements *agreed)
{
	agreement_close(&agreed->own);
	agreement_close(&agreed->other);
}

int sdp_relay_offer(struct participant *party, const struct sdp *offer, bool asks_for_floor)
{
	struct sdp_session *session = &party->leg->sdp;
	struct sdp_proposal proposal;

	proposal_from(&proposal, session, offer, true);
	proposal.floor = floor_line_offer(party, proposal.source_floor, asks_for_floor);
	if (!offer)
		return offer_write_own_codecs(session, &proposal);
	codecs_keep_allowed(&proposal.speech, &session->context->config.media.codecs);
	return offer_write(session, &proposal);
}

/* What the other party has agreed to. Close `other` whatever the result. */
static int propose_from_other(struct sdp_proposal *proposal, const struct participant *party,
			      struct agreement *other, bool with_key)
{
	int err = agreement_open(other, &other_party(party)->leg->sdp);

	if (err || !other->remote)
		return err ? err : EINVAL;
	proposal_from(proposal, &party->leg->sdp, other->remote, with_key);
	codecs_keep_common(&proposal->speech, other->our_speech);
	proposal->floor = floor_line_offer(party, proposal->source_floor, false);
	return 0;
}

int sdp_offer_present_state(struct participant *party)
{
	struct agreement other;
	struct sdp_proposal proposal;
	int err = propose_from_other(&proposal, party, &other, false);

	if (!err)
		err = offer_write(&party->leg->sdp, &proposal);
	agreement_close(&other);
	return err;
}

int sdp_offer_afresh(struct participant *party)
{
	struct sdp_session *session = &party->leg->sdp;
	struct agreement other;
	struct sdp_proposal proposal;
	int err = propose_from_other(&proposal, party, &other, false);

	relay_call_of(party->call)->corrections = 0;
	/* If the other party holds it too, its answer cannot show that it wants to resume. */
	sdp_session_reset_direction(session);
	if (!err) {
		proposal.speech.direction = other_party(party)->leg->sdp.own_direction;
		codecs_add_allowed(&proposal.speech, other.their_speech,
				   &session->context->config.media.codecs);
		err = offer_write(session, &proposal);
	}
	agreement_close(&other);
	return err;
}

static bool passes(const struct agreement *from, const struct agreement *to, bool end_to_end)
{
	return agreement_peer_sends(from) == agreement_peer_receives(to) &&
	       payload_types_all_pass(from, to, end_to_end);
}

/* Whether each party takes just what the other has agreed to send. */
static bool are_in_step(const struct both_agreements *agreed, const struct participant *party)
{
	bool end_to_end = party->leg->sdp.audio == AUDIO_END_TO_END;

	return passes(&agreed->own, &agreed->other, end_to_end) &&
	       passes(&agreed->other, &agreed->own, end_to_end);
}

static struct refusal check_numbers(const struct sdp_session *other, const struct agreement *agreed,
				    const struct sdp *offer)
{
	struct sdp_media speech = sdp_without_keys(sdp_speech(offer));

	codecs_keep_allowed(&speech, &other->context->config.media.codecs);
	return payload_types_can_offer(&speech, other, agreed)
		       ? NO_REFUSAL
		       : NOT_ACCEPTABLE("the offer's payload numbers are taken on the other leg");
}

struct refusal sdp_check_offer(const struct participant *party, const struct sdp *offer,
			       bool *concerns_other)
{
	struct both_agreements agreed;
	struct refusal refusal = both_agreements_open(&agreed, party) != 0
					 ? REFUSAL_NO_MEMORY
					 : offer_check_change(&party->leg->sdp, &agreed.own, offer);

	if (!refusal.status)
		refusal = check_numbers(&other_party(party)->leg->sdp, &agreed.other, offer);
	if (!refusal.status)
		*concerns_other =
			offer_changes_speech(&agreed.own, offer) || !are_in_step(&agreed, party);
	both_agreements_close(&agreed);
	return refusal;
}

void sdp_correct_other(struct participant *party)
{
	struct relay_call *relay = relay_call_of(party->call);
	struct both_agreements agreed;

	if (both_agreements_open(&agreed, party) == 0 && !party->leg->reinvite.is_due &&
	    relay->corrections < CORRECTIONS_MAX && !are_in_step(&agreed, party)) {
		relay->corrections++;
		leg_schedule_reinvite(other_party(party)->leg);
	}
	both_agreements_close(&agreed);
}

static void note_end_to_end_key(struct relay_call *relay, const struct sdp *offer)
{
	uint32_t id = protection_pck_id(offer);

	if (!id || id == relay->pck_ids[0])
		return;
	relay->pck_ids[1] = relay->pck_ids[0];
	relay->pck_ids[0] = id;
}

int sdp_answer_offer(struct participant *party, const struct bodies *offer,
		     struct answer_options options)
{
	struct relay_call *relay = relay_call_of(party->call);
	struct agreement other;
	struct sdp_proposal proposal;
	int err = propose_from_other(&proposal, party, &other, options.other_has_answered);

	if (!err) {
		proposal.floor =
			floor_line_answer(party, offer->sdp, proposal.source_floor, options);
		err = answer_write(&party->leg->sdp, &proposal, offer);
	}
	agreement_close(&other);
	if (err)
		return err;
	note_end_to_end_key(relay, offer->sdp);
	relay->corrections = 0;
	sdp_correct_other(party);
	return 0;
}
