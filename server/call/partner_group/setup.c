#include "server/call/partner_group/setup.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/access/sender.h"
#include "server/call/emergency.h"
#include "server/call/group/checks.h"
#include "server/call/partner_group/emergency.h"
#include "server/call/partner_group/relaying.h"
#include "server/call/partner_group/session.h"
#include "server/call/relay/setup.h"
#include "server/leg/sdp/checks.h"
#include "server/leg/sdp/protection.h"

/* What the checks find out. */
struct member_request {
	struct initial_invite *invite;
	struct authz_party member;
	enum group_type type;
	enum audio_protection audio;
	const char *session; /* the partner's, for a re-join */
	bool affiliates;
};

/* TS 24.379 10.1.1.3.1.1, 10.1.2.3.1.1. Whether an ordinary call needs affiliation is the partner's
 * to say. */
static struct refusal check_originating(struct member_request *request)
{
	struct initial_invite *invite = request->invite;
	struct context *context = invite->context;
	struct group_request originating = { .invite = invite };
	struct refusal refusal = group_check_originating(&originating);
	struct group_client client = { invite->caller_id, originating.caller.binding, NULL };

	if (refusal.status)
		return refusal;
	request->member = originating.caller;
	if (sender_check_request_uri(context, invite->message).status &&
	    !(request->session = partner_session_find(context->db, invite->caller_id,
						      invite->group_id, invite->message)))
		return REFUSAL(404, WARNING_NONE,
			       "the Request-URI is neither service_uri nor the user's last session "
			       "in the group");
	request->affiliates = invite->asks_priority || request->type == GROUP_CHAT;
	return request->affiliates && !invite->asks_priority
		       ? affiliation_check_implicit(context, &client, invite->group_id)
		       : NO_REFUSAL;
}

/* 10.1.1.3.2. Only users of the store are found, so the call never travels on to a third system. */
static struct refusal check_terminating(struct member_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct context *context = invite->context;
	int err = db_user_find(context->db, invite->callee_id, &request->member.user);

	if (err)
		return err == ENOENT ? REFUSAL(404, WARNING_NONE, "the member is no user of ours")
				     : REFUSAL_STORE_UNREADABLE;
	if (!db_binding_of_user(context->db, invite->callee_id, NULL))
		return REFUSAL(480, WARNING_NO_SERVICE_SETTINGS, "the member is not registered");
	request->member.binding =
		affiliation_choose_device(context, invite->callee_id, invite->group_id);
	if (!request->member.binding)
		return REFUSAL(403, WARNING_NOT_AFFILIATED,
			       "the member is not affiliated to the group");
	return group_check_codec(invite);
}

static struct refusal check_media(struct member_request *request)
{
	const struct context *context = request->invite->context;
	const struct sdp *offer = request->invite->bodies.sdp;
	struct refusal refusal = offer ? offer_check_addresses(context, offer) : NO_REFUSAL;

	if (refusal.status)
		return refusal;
	/* Under a group key the audio is SRTP with no key in the SDP (TS 33.180 7.3). */
	if (offer && sdp_speech(offer)->secure && !sdp_speech(offer)->crypto_count) {
		request->audio = AUDIO_END_TO_END;
		return NO_REFUSAL;
	}
	return protection_of_offer(&context->config, offer, &request->audio);
}

static struct refusal check(struct member_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct refusal refusal =
		invite->from_partner ? check_terminating(request) : check_originating(request);

	if (!refusal.status)
		refusal = check_media(request);
	if (!refusal.status && !invite->asks_priority)
		refusal = session_check_request(&invite->context->config, invite->message);
	return refusal;
}

/* 6.3.2.2.5, 6.3.2.2.6: in a group call the member's own setting decides. */
static void write_answer_mode(struct relay_call *relay, const struct authz_party *member)
{
	bool is_automatic = authz_is_set_to_automatic(member);

	content_header(relay->onward, "Answer-Mode", is_automatic ? "Auto" : "Manual");
	if (is_automatic)
		leg_use_answer_state(relay->caller.leg);
}

static struct refusal start(struct partner_group_call *pgcall, const struct member_request *request,
			    const struct relay_params *params)
{
	struct initial_invite *invite = request->invite;
	struct relay_call *relay = &pgcall->relay;
	struct refusal refusal;

	pgcall->type = request->type;
	pgcall->is_broadcast =
		request->type != GROUP_CHAT && invite->bodies.info.broadcast == IND_TRUE;
	pgcall->affiliates = request->affiliates;
	if (text_replace(&pgcall->calling_user, invite->caller_id) != 0 ||
	    text_replace(&pgcall->client_id,
			 affiliation_client_id(invite->context, request->member.binding)) != 0)
		return REFUSAL_NO_MEMORY;
	if ((refusal = partner_emergency_check(&relay->caller, &invite->bodies)).status ||
	    (refusal = relay_prepare(relay, params)).status)
		return refusal;
	call_set_group_state(&relay->call, partner_emergency_next_state(&relay->call));
	if (invite->from_partner) {
		partner_session_take(pgcall, invite->message);
		write_answer_mode(relay, &request->member);
	}
	return relay_start(relay, invite, NULL);
}

struct refusal partner_group_start(const struct call_ops *ops, struct initial_invite *invite)
{
	static const struct authz_party unknown;
	const struct mcptt_info *info = &invite->bodies.info;
	bool is_chat = strcmp(info->session_type, group_type_names[GROUP_CHAT]) == 0;
	struct member_request request = { .invite = invite,
					  .type = is_chat ? GROUP_CHAT : GROUP_PREARRANGED };

	text_copy(invite->group_id, URI_SIZE,
		  invite->from_partner ? info->calling_group_id : info->request_uri);

	struct refusal refusal = check(&request);

	if (refusal.status)
		return refusal;

	struct relay_party member = { request.member.user.mcptt_id, ROLE_MEMBER, &request.member };
	struct relay_party partner = { invite->group_id, ROLE_PARTNER, &unknown };
	struct relay_params params = {
		.invite = invite,
		.ops = &partner_group_relay_ops,
		.group_id = invite->group_id,
		.audio = request.audio,
		.caller = invite->from_partner ? partner : member,
		.callee = invite->from_partner ? member : partner,
		.to_partner = affiliation_group_home(invite->context, invite->group_id),
		.partner_session = request.session,
	};
	struct relay_call *relay = relay_new(ops, &params);

	if (!relay)
		return REFUSAL_NO_MEMORY;
	refusal = start(partner_group_call_of(&relay->call), &request, &params);
	if (refusal.status)
		call_free(&relay->call);
	return refusal;
}
