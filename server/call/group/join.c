#include "server/call/group/join.h"

#include "db/calls.h"
#include "server/call/emergency.h"
#include "server/call/group/invite.h"
#include "server/call/group/member.h"
#include "server/call/group/sdp.h"
#include "server/call/group/session.h"
#include "server/call/group/start.h"
#include "server/call/group/store.h"
#include "server/call/release.h"
#include "server/call/routing.h"
#include "server/call/store.h"

static struct refusal add_caller(struct call_member **memberp, struct group_call *gcall,
				 const struct group_request *request, bool is_initiator)
{
	struct initial_invite *invite = request->invite;
	struct member_params params = { .entry = request->member,
					.party = &request->caller,
					.invite = invite,
					.audio = request->audio,
					.is_initiator = is_initiator };
	struct refusal refusal = member_add(memberp, gcall, &params);

	if (refusal.status)
		return refusal;
	participant_take_privacy(&(*memberp)->participant, invite->message);
	group_emergency_answer(&request->emergency, *memberp);
	return NO_REFUSAL;
}

/* The last step that can fail with the request still ours to refuse. */
static struct refusal take_request(struct call_member *member, const struct group_request *request)
{
	struct initial_invite *invite = request->invite;

	if (request->affiliates &&
	    affiliation_add_implicit(invite->context, &request->client, invite->group_id) != 0)
		return REFUSAL(500, WARNING_NONE, "the affiliation cannot be stored");

	int err = leg_take_invite(member->participant.leg, invite->request);

	invite->request = NULL;
	if (err)
		return REFUSAL_NO_MEMORY;
	participant_update_trace(&member->participant);
	return NO_REFUSAL;
}

static struct refusal start_call(const struct call_ops *ops, const struct group_request *request)
{
	struct initial_invite *invite = request->invite;
	struct call *call = call_new(invite->calls, ops,
				     &(struct call_params){ .id = invite->id,
							    .group_id = invite->group_id,
							    .is_controlling = true,
							    .floor_control = true,
							    .started_us = invite->received_us });

	if (!call)
		return REFUSAL_NO_MEMORY;

	struct group_call *gcall = group_call_of(call);
	struct call_member *initiator;
	struct refusal refusal;

	invite_queue_init(gcall, start_on_not_reached);
	group_emergency_init(gcall);
	group_emergency_follow(gcall, NULL);
	if ((refusal = group_store_add(call)).status ||
	    (refusal = group_session_begin(gcall, request)).status ||
	    (refusal = add_caller(&initiator, gcall, request, true)).status ||
	    (refusal = start_begin(gcall, request->group)).status ||
	    (refusal = take_request(initiator, request)).status) {
		call_delete_records(call);
		call_free(call);
		return refusal;
	}
	if (gcall->session.type == GROUP_PREARRANGED) {
		participant_save(&initiator->participant);
		call_save(call);
	}
	leg_advance(initiator->participant.leg);
	call_advance(call);
	return NO_REFUSAL;
}

static void send_ok(struct participant *participant)
{
	struct call *call = participant->call;
	struct content content = { 0 };

	call_add_resource_priority(call, call->emergency.priority, &content);
	if (group_call_of(call)->session.type == GROUP_PREARRANGED)
		content_add_warning(&content, &call->context->config, WARNING_SESSION_EXISTS);
	leg_send_ok(participant->leg, &content);
	content_free(&content);
	if (participant->leg->state != LEG_RELEASED)
		member_connect(member_of(participant));
	leg_advance(participant->leg);
	call_advance(call);
}

/* A user has one leg in a call: its own INVITE replaces ours, or a leg that it has lost. */
static struct refusal join_call(struct group_call *gcall, const struct group_request *request)
{
	struct participant *earlier_leg =
		participant_find(&gcall->call, request->invite->caller_id);
	bool was_initiator = earlier_leg && member_of(earlier_leg)->is_initiator;
	struct call_member *member;
	struct refusal refusal;

	if (was_initiator && gcall->call.state < CALL_ESTABLISHED)
		return REFUSAL(486, WARNING_NONE, "the caller is starting this call already");
	if ((refusal = add_caller(&member, gcall, request, was_initiator)).status)
		return refusal;
	if ((refusal = take_request(member, request)).status) {
		member_discard(member);
		return refusal;
	}
	if (earlier_leg)
		member_release(member_of(earlier_leg), END_REPLACED);
	if (request->preempted)
		member_release(request->preempted, END_PREEMPTED);
	if (group_sdp_accept(member, &request->invite->bodies, false) == 0) {
		participant_save(&member->participant);
		participant_when_stored(&member->participant, send_ok);
	} else {
		member_release(member, END_NO_RESOURCES);
	}
	call_advance(&gcall->call);
	return NO_REFUSAL;
}

/* Nobody is invited to a chat call but in an emergency or imminent peril (10.1.2.4.1.1). */
static void invite_to_chat(const struct group_request *request)
{
	struct call *call = call_find_by_group(request->invite->calls, request->group->group_id);

	/* Without memory they are still sent a MESSAGE. */
	if (call && group_call_of(call)->session.type == GROUP_CHAT)
		invite_affiliated(group_call_of(call), request->group);
}

struct refusal join_take_invite(const struct call_ops *ops, struct initial_invite *invite)
{
	struct group_request request = { .invite = invite };
	struct refusal refusal = group_check_invite(&request);

	/* What a member may do depends on the call, so the node that has it decides. */
	if (request.member && !request.running && routing_is_needed(invite) &&
	    (!refusal.status || db_call_node_of_group(invite->context->db, invite->group_id)))
		return routing_take(invite);
	if (refusal.status)
		return refusal;
	/* Whatever becomes of the call, the user is to hear how the emergency goes on. */
	if (invite->asks_priority) {
		affiliation_add_implicit(invite->context, &request.client, invite->group_id);
		request.affiliates = false;
	}
	group_emergency_apply(&request.emergency, invite->calls);
	/* Following the new state may have ended it. */
	if (request.running && request.running->call.state == CALL_ENDING)
		return REFUSAL_NO_MEMORY;
	refusal =
		request.running ? join_call(request.running, &request) : start_call(ops, &request);
	if (!refusal.status && indication_raises(request.emergency.ruling.change))
		invite_to_chat(&request);
	return refusal;
}
