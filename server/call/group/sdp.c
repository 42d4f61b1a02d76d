#include "server/call/group/sdp.h"

#include "server/leg/sdp/codecs.h"
#include "server/leg/sdp/offer_answer.h"
#include "server/leg/sdp/payload_types.h"

struct refusal group_sdp_check_codec(const struct group_call *gcall, const struct sdp *sdp)
{
	const struct sdp_format *ours = &sdp_speech(gcall->codec)->formats[0];
	/* SRTP authenticates the payload number, so under a group key all must use the same. */
	const struct sdp_format *theirs = gcall->session.audio == AUDIO_END_TO_END
						  ? codecs_find_at_number(sdp_speech(sdp), ours)
						  : codecs_find(sdp_speech(sdp), ours);

	if (!theirs || !codecs_modes_known(theirs, ours))
		return NOT_ACCEPTABLE("the SDP lacks the codec of the group's call");
	return NO_REFUSAL;
}

struct refusal group_sdp_check_answer(const struct call_member *member)
{
	const struct participant *participant = &member->participant;
	struct agreement agreed;
	struct refusal refusal;

	if (agreement_open(&agreed, &participant->leg->sdp) != 0)
		refusal = REFUSAL_NO_MEMORY;
	else
		refusal = group_sdp_check_codec(group_call_of(participant->call), agreed.remote);
	agreement_close(&agreed);
	return refusal;
}

static void propose(struct sdp_proposal *proposal, const struct participant *participant)
{
	proposal_from(proposal, &participant->leg->sdp, group_call_of(participant->call)->codec,
		      false);
}

int group_sdp_offer(struct call_member *member)
{
	struct participant *participant = &member->participant;
	struct sdp_proposal proposal;

	propose(&proposal, participant);
	proposal.floor = participant_floor_offer(participant);
	return offer_write(&participant->leg->sdp, &proposal);
}

int group_sdp_accept(struct call_member *member, const struct bodies *bodies, bool grants_floor)
{
	struct participant *participant = &member->participant;
	struct leg *leg = participant->leg;
	struct sdp_proposal proposal;
	int err = 0;

	if (bodies->sdp) {
		propose(&proposal, participant);
		proposal.floor = participant_floor_answer(participant, bodies->sdp);
		proposal.floor.implicit_request = grants_floor;
		/* After an upgrade the talker is revoked first, and Floor Granted says when. */
		proposal.floor.granted = grants_floor && leg->state == LEG_INVITED;
		err = answer_write(&leg->sdp, &proposal, bodies);
	} else if (message_method(leg_waiting_request(leg)) == METHOD_INVITE) {
		err = group_sdp_offer(member);
	}
	if (!err)
		leg_accept(leg, bodies->sdp != NULL);
	return err;
}

int group_sdp_configure_endpoint(struct call_member *member)
{
	struct participant *participant = &member->participant;
	const struct sdp_media *codec = sdp_speech(group_call_of(participant->call)->codec);
	const struct agreement bridge = { .our_speech = codec, .their_speech = codec };
	struct endpoint_config config;
	struct agreement agreed;

	if (member->state != MEMBER_CONNECTED || !participant->leg->sdp.remote)
		return 0;

	int err = agreement_open(&agreed, &participant->leg->sdp);

	if (!err) {
		participant_describe_endpoint(participant, &agreed, &config);
		payload_types_map(config.payload_types.inbound, &agreed, &bridge,
				  config.end_to_end);
		payload_types_map(config.payload_types.outbound, &bridge, &agreed,
				  config.end_to_end);
		config.user.initiator = member->is_initiator;
		config.clock_rate = codec->formats[0].clock_rate;
		err = participant_configure_endpoint(participant, &config);
	}
	agreement_close(&agreed);
	return err;
}
