#include "server/call/group/reinvite.h"

#include "server/call/emergency.h"
#include "server/call/group/emergency.h"
#include "server/call/group/invite.h"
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

/* `profile` is filled in, and borrowed. One that cannot be read has no rights. */
static struct refusal check_emergency(struct emergency_invite *emergency, struct db_user *profile,
				      const struct participant *participant)
{
	const struct leg *leg = participant->leg;
	struct db *db = leg->context->db;

	emergency->call_id = participant->call->id;
	emergency->user = leg->user;
	emergency->group = db_group_find(db, participant->call->group_id);
	if (!emergency->group)
		return REFUSAL(404, WARNING_NO_GROUP_DOCUMENT, "the group has been deleted");
	if (leg->peer != PEER_PARTNER) {
		if (db_user_find(db, leg->user, profile) != 0)
			*profile = (struct db_user){ 0 };
		emergency->profile = profile;
	}
	return group_emergency_judge(emergency, leg->context, leg_waiting_request(leg),
				     participant);
}

static void accept_request(struct call_member *member, const struct emergency_invite *emergency)
{
	struct leg *leg = member->participant.leg;
	const struct sdp *offer = emergency->bodies->sdp;
	/* TS 24.380 6.3.4.3.6 */
	bool asks_for_floor = indication_raises(emergency->ruling.change) && offer &&
			      leg->sdp.floor_control && sdp_floor(offer)->floor.implicit_request;

	group_emergency_apply(emergency, member->participant.call->calls);
	if (leg->state == LEG_RELEASED)
		return;
	if (group_sdp_accept(member, emergency->bodies, asks_for_floor) != 0) {
		member_release(member, END_NO_RESOURCES);
		return;
	}
	group_emergency_answer(emergency, member);
	participant_save(&member->participant);
	participant_when_stored(&member->participant, send_ok);
	member_update_media(member);
	if (asks_for_floor && leg->media.is_attached)
		leg_request_floor(leg);
}

void group_reinvite_take(struct call_member *member)
{
	struct leg *leg = member->participant.leg;
	struct bodies bodies;
	struct db_user profile;
	struct emergency_invite emergency = { .bodies = &bodies };

	if (leg->state != LEG_REQUEST_RECEIVED)
		return;

	struct refusal refusal = bodies_read(&bodies, leg_waiting_request(leg));

	if (!refusal.status && bodies.sdp)
		refusal = check_offer(&member->participant, bodies.sdp);
	if (!refusal.status)
		refusal = check_emergency(&emergency, &profile, &member->participant);
	if (refusal.status)
		leg_refuse_request(leg, refusal, NULL);
	else
		accept_request(member, &emergency);
	bodies_free(&bodies);
}

int group_reinvite_write(struct call_member *member, bool has_offer, struct content *content)
{
	const struct call *call = member->participant.call;
	const struct leg *leg = member->participant.leg;
	struct emergency_indication indication = leg->reinvite.indication;
	struct mcptt_info info = { 0 };
	struct part location;
	int err = has_offer ? 0 : group_sdp_offer(member);

	if (err)
		return err;
	call_add_resource_priority(call, call->emergency.priority, content);
	invite_write_info(member, &info);
	content_set_session_body(
		content, leg->sdp.offered, indication_is_set(indication) ? &info : NULL,
		group_emergency_describe(group_call_of(call), indication, &info, &location));
	return 0;
}
