#include "server/call/group/checks.h"

#include <string.h>

#include "lib/base/text.h"
#include "server/call/caller.h"
#include "server/call/group/sdp.h"
#include "server/leg/sdp/checks.h"
#include "server/leg/sdp/codecs.h"
#include "server/leg/sdp/protection.h"
#include "server/sip/destination.h"

/* N6. A call of this same group does not count, since the new leg replaces the old. */
static bool is_at_call_limit(const struct initial_invite *invite, const struct db_user *user)
{
	unsigned count = 0;

	FOR_EACH_PARTICIPANT_OF_USER (participant, invite->calls, user->mcptt_id) {
		const char *group_id = participant->call->group_id;

		count += group_id && strcmp(group_id, invite->group_id) != 0 &&
			 (leg_is_answered(participant->leg) ||
			  participant->leg->state == LEG_INVITED);
	}
	return user->max_group_calls && count >= user->max_group_calls;
}

struct refusal group_check_call_limit(const struct group_request *request)
{
	if (!request->invite->asks_priority &&
	    is_at_call_limit(request->invite, &request->caller.user))
		return REFUSAL(486, WARNING_MAX_GROUP_CALLS, "the caller is at max_group_calls");
	return NO_REFUSAL;
}

struct refusal group_check_codec(const struct initial_invite *invite)
{
	const struct sdp *offer = invite->bodies.sdp;

	if (offer && !codecs_any_allowed(offer, &invite->context->config.media.codecs))
		return NOT_ACCEPTABLE("the offer has no speech codec of media.codecs");
	return NO_REFUSAL;
}

struct refusal group_check_originating(struct group_request *request)
{
	struct initial_invite *invite = request->invite;
	const struct db_binding *binding = caller_find_binding(invite);
	struct refusal refusal =
		refusal_of(authz_caller(invite->context->db, binding, &request->caller));

	if (!binding)
		refusal.reason = caller_why_unbound(invite, refusal.reason);
	if (!refusal.status)
		refusal = group_check_codec(invite);
	return refusal.status ? refusal : group_check_call_limit(request);
}

static struct refusal find_group(struct group_request *request)
{
	const struct initial_invite *invite = request->invite;
	char host[URI_SIZE];

	request->group = db_group_find(invite->context->db, invite->group_id);
	if (request->group)
		return NO_REFUSAL;
	if (strcmp(uri_host(host, invite->group_id), invite->context->config.domain) != 0)
		return REFUSAL(404, WARNING_NO_CONTROLLING_FUNCTION,
			       "the request names no group of a domain that we know");
	return REFUSAL(404, WARNING_NO_GROUP_DOCUMENT, "there is no such group");
}

/* 6.3.5.2. Membership comes first, so that others learn nothing of the group's settings. */
static struct refusal check_document(struct group_request *request)
{
	const struct initial_invite *invite = request->invite;
	const struct group *group = request->group;

	request->member = group_find_member(group, invite->caller_id);
	if (!request->member)
		return REFUSAL(403, WARNING_NOT_A_MEMBER, "the caller is no member of the group");
	if (!group->enabled)
		return REFUSAL(403, WARNING_GROUP_DISABLED, "the group is not enabled");
	if (!invite->session &&
	    strcmp(invite->bodies.info.session_type, group_type_names[group->type]) != 0)
		return group->type == GROUP_CHAT
			       ? REFUSAL(404, WARNING_GROUP_IS_CHAT, "the group is a chat group")
			       : REFUSAL(404, WARNING_GROUP_IS_PREARRANGED,
					 "the group is a prearranged group");
	if (group->preconfigured_only)
		return REFUSAL(403, WARNING_NO_CALL_ON_PRECONFIGURED,
			       "the group is for preconfigured use only");
	return NO_REFUSAL;
}

static struct refusal check_emergency(struct group_request *request)
{
	const struct initial_invite *invite = request->invite;

	request->emergency = (struct emergency_invite){
		.call_id = request->running ? request->running->call.id : invite->id,
		.group = request->group,
		.user = invite->caller_id,
		.profile = invite->from_partner ? NULL : &request->caller.user,
		.bodies = &invite->bodies,
	};
	return group_emergency_judge(&request->emergency, invite->context, invite->message, NULL);
}

/* 9.2.2.2.12: a chat call affiliates, and so does one with priority, even beyond N2. */
static struct refusal check_affiliation(struct group_request *request)
{
	struct context *context = request->invite->context;
	const char *group_id = request->group->group_id;

	if (affiliation_holds(context, &request->client, group_id))
		return NO_REFUSAL;
	/* A re-join has this check first (10.1.1.4.5.1). */
	if (request->invite->session && !request->member->may_join)
		return REFUSAL(403, WARNING_MAY_NOT_JOIN, "the member lacks may_join");
	request->affiliates = true;
	if (request->invite->asks_priority)
		return NO_REFUSAL;
	if (request->group->type != GROUP_CHAT || request->invite->session)
		return REFUSAL(403, WARNING_NOT_AFFILIATED,
			       "the caller is not affiliated to the group");
	return affiliation_check_implicit(context, &request->client, group_id);
}

/* Under a group key the audio is SRTP with no key in the SDP (TS 33.180 7.3). */
static struct refusal choose_protection(struct group_request *request)
{
	const struct sdp *offer = request->invite->bodies.sdp;
	bool has_group_key = request->running ? request->running->session.audio == AUDIO_END_TO_END
					      : request->group->protect_media;

	if (has_group_key) {
		request->audio = AUDIO_END_TO_END;
		return offer && sdp_speech(offer)->secure && sdp_speech(offer)->crypto_count
			       ? NOT_ACCEPTABLE(
					 "the offer has SDES keys, and the group a group key")
			       : NO_REFUSAL;
	}

	struct refusal refusal =
		protection_of_offer(&request->invite->context->config, offer, &request->audio);

	if (!refusal.status && request->audio == AUDIO_END_TO_END)
		return NOT_ACCEPTABLE("the offer brings a private call key to a group call");
	return refusal;
}

static struct refusal check_media(struct group_request *request)
{
	const struct sdp *offer = request->invite->bodies.sdp;
	struct refusal refusal =
		offer ? offer_check_addresses(request->invite->context, offer) : NO_REFUSAL;

	if (!refusal.status && offer && !sdp_floor(offer))
		return NOT_ACCEPTABLE("a group call needs floor control");
	if (!refusal.status && offer && request->running)
		refusal = group_sdp_check_codec(request->running, offer);
	return refusal.status ? refusal : choose_protection(request);
}

bool group_call_has_room(const struct group_call *gcall, const struct group *group)
{
	const unsigned *in_state = gcall->roster.in_state;
	size_t taken =
		in_state[MEMBER_CALLING] + in_state[MEMBER_INVITED] + in_state[MEMBER_CONNECTED];

	return !group->max_participants || taken < group->max_participants;
}

/* The last to come of those who neither are needed nor have an emergency, or NULL. */
static struct call_member *choose_to_preempt(const struct group_call *gcall)
{
	struct call_member *chosen = NULL;

	FOR_EACH_PARTICIPANT (participant, &gcall->call) {
		struct call_member *member = member_of(participant);

		if (member->state != MEMBER_LEFT && !member->is_initiator && !member->is_required &&
		    !participant_overrides(participant))
			chosen = member;
	}
	return chosen;
}

struct refusal group_check_place(struct group_request *request)
{
	const struct group_call *running = request->running;
	bool is_chat = request->group->type == GROUP_CHAT;

	if (is_chat && !request->member->may_join)
		return REFUSAL(403, WARNING_MAY_NOT_JOIN_CHAT, "the member lacks may_join");
	if (!running)
		return is_chat || request->member->may_initiate
			       ? NO_REFUSAL
			       : REFUSAL(403, WARNING_MAY_NOT_INITIATE,
					 "the member lacks may_initiate");
	if (!request->member->may_join)
		return REFUSAL(403, WARNING_MAY_NOT_JOIN, "the member lacks may_join");
	if (group_call_has_room(running, request->group) ||
	    participant_find(&running->call, request->invite->caller_id))
		return NO_REFUSAL;
	if (!request->invite->is_emergency || !(request->preempted = choose_to_preempt(running)))
		return REFUSAL(486, WARNING_TOO_MANY_PARTICIPANTS,
			       "the call is at the group's max_participants");
	return NO_REFUSAL;
}

struct refusal group_check_member(struct group_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct call *running = call_find_by_group(invite->calls, invite->group_id);
	struct refusal refusal;

	request->running = running ? group_call_of(running) : NULL;
	if ((refusal = find_group(request)).status || (refusal = check_document(request)).status ||
	    (refusal = check_emergency(request)).status)
		return refusal;
	return check_affiliation(request);
}

static struct refusal check_controlling(struct group_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct refusal refusal;

	if (!message_accepts_contact(invite->message, "+g.3gpp.mcptt", "") ||
	    !request_asks_for_icsi(invite->message))
		return REFUSAL(403, WARNING_NONE, "Accept-Contact lacks an MCPTT feature tag");
	if ((refusal = group_check_member(request)).status ||
	    (refusal = check_media(request)).status ||
	    (refusal = group_check_place(request)).status)
		return refusal;
	/* A call with priority is not made to wait for a second try with a longer interval. */
	return invite->asks_priority
		       ? NO_REFUSAL
		       : session_check_request(&invite->context->config, invite->message);
}

struct refusal group_check_invite(struct group_request *request)
{
	struct initial_invite *invite = request->invite;

	text_copy(invite->group_id, URI_SIZE,
		  invite->session ? invite->session->group_id : invite->bodies.info.request_uri);
	invite->callee_id[0] = '\0';

	struct refusal refusal =
		invite->from_partner ? group_check_codec(invite) : group_check_originating(request);

	request->client = (struct group_client){ .mcptt_id = invite->caller_id,
						 .binding = request->caller.binding,
						 .client_id = invite->bodies.info.client_id };
	return refusal.status ? refusal : check_controlling(request);
}
