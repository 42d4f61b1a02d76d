#include "server/call/group/reinvite.h"

#include "server/call/emergency.h"
#include "server/call/group/member.h"
#include "server/call/group/sdp.h"
#include "server/call/store.h"
#include "server/leg/sdp/checks.h"

static struct refusal check_offer(const struct participant *participant, const struct sdp *offer)
{
	const struct sdp_session *session = &participant->leg->sdp;
	struct agreement agreed;
	struct refusal refusal = agreement_open(&agreed, session) != 0
					 ? REFUSAL_NO_MEMORY
					 : offer_check_change(session, &agreed, offer);

	agreement_close(&agreed);
	return refusal.status ? refusal
			      : group_sdp_check_codec(group_call_of(participant->call), offer);
}

static void send_ok(struct participant *participant)
{
	struct call *call = participant->call;
	struct content content = { 0 };

	call_add_resource_priority(call, call->emergency.priority, &content);
	leg_send_ok(participant->leg, &content);
	content_free(&content);
	leg_advance(participant->leg);
	call_advance(call);
}

static void accept_request(struct call_member *member, const struct bodies *bodies)
{
	if (group_sdp_accept(member, bodies, false) != 0) {
		member_release(member, END_NO_RESOURCES);
		return;
	}
	participant_save(&member->participant);
	participant_when_stored(&member->participant, send_ok);
	member_update_media(member);
}

void group_reinvite_take(struct call_member *member)
{
	struct leg *leg = member->participant.leg;
	struct bodies bodies;

	if (leg->state != LEG_REQUEST_RECEIVED)
		return;

	struct refusal refusal = bodies_read(&bodies, leg_waiting_request(leg));

	if (!refusal.status && bodies.sdp)
		refusal = check_offer(&member->participant, bodies.sdp);
	if (refusal.status)
		leg_refuse_request(leg, refusal, NULL);
	else
		accept_request(member, &bodies);
	bodies_free(&bodies);
}

int group_reinvite_write(struct call_member *member, bool has_offer, struct content *content)
{
	const struct call *call = member->participant.call;
	int err = has_offer ? 0 : group_sdp_offer(member);

	if (err)
		return err;
	call_add_resource_priority(call, call->emergency.priority, content);
	content_set_session_body(content, member->participant.leg->sdp.offered, NULL, NULL);
	return 0;
}
