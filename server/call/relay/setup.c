#include "server/call/relay/setup.h"

#include <errno.h>

#include "db/calls.h"
#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/relay/sdp.h"
#include "server/call/release.h"
#include "server/call/store.h"

static int join(struct participant *participant, struct call *call, const struct relay_party *party,
		enum audio_protection audio)
{
	bool is_callee = participant == &relay_call_of(call)->callee;

	return participant_join(participant, call,
				&(struct participant_params){ .user = party->user,
							      .role = party->role,
							      .number = is_callee,
							      .is_invited = is_callee,
							      .audio = audio,
							      .party = party->party });
}

struct relay_call *relay_new(const struct call_ops *type, const struct relay_params *params)
{
	const struct initial_invite *invite = params->invite;
	const struct sdp *offer = invite->bodies.sdp;
	struct call *call =
		call_new(invite->calls, type,
			 &(struct call_params){ .id = invite->id,
						.group_id = params->group_id,
						.is_controlling = params->is_controlling,
						.floor_control = !offer || sdp_floor(offer),
						.started_us = invite->received_us });

	if (!call)
		return NULL;

	struct relay_call *relay = relay_call_of(call);

	relay->ops = params->ops;
	if (join(&relay->caller, call, &params->caller, params->audio) != 0 ||
	    join(&relay->callee, call, &params->callee, params->audio) != 0) {
		call_free(call);
		return NULL;
	}
	participant_take_privacy(&relay->caller, invite->message);
	return relay;
}

struct refusal relay_prepare(struct relay_call *relay, const struct relay_params *params)
{
	const struct initial_invite *invite = params->invite;
	const struct authz_party *caller = params->caller.party;
	const struct authz_party *callee = params->callee.party;
	struct leg_target target = {
		.to = { .binding = callee->binding,
			.partner = params->to_partner,
			.session_uri = params->partner_session,
			.designated_device = callee->user.designated_device },
		.max_forwards = message_max_forwards(invite->message) - 1,
	};
	struct refusal refusal = leg_choose_control_key(relay->caller.leg, caller->binding);

	if (!refusal.status)
		refusal = leg_choose_control_key(relay->callee.leg, callee->binding);
	if (refusal.status)
		return refusal;
	leg_choose_family(relay->caller.leg, invite->bodies.sdp, caller->binding, invite->message);
	leg_choose_family(relay->callee.leg, NULL, callee->binding, NULL);
	relay->onward = leg_prepare_invite(relay->callee.leg, &target);
	return relay->onward ? NO_REFUSAL : REFUSAL_NO_MEMORY;
}

static void write_headers(const struct relay_call *relay, const struct message *received)
{
	call_add_resource_priority(&relay->call, relay->call.emergency.priority, relay->onward);
	content_header(relay->onward, "P-Charging-Vector", relay_charging_vector(relay, received));
	if (relay->caller.privacy)
		content_header(relay->onward, "Privacy", "id");
}

/* Our user's implicit floor request is for the partner to grant, where that arbitrates. */
static bool passes_floor_request(const struct relay_call *relay, const struct sdp *offer)
{
	const struct sdp_media *floor = offer ? sdp_floor(offer) : NULL;

	return !relay->call.is_controlling && relay->callee.leg->peer == PEER_PARTNER && floor &&
	       floor->floor.implicit_request &&
	       (!relay->caller.receive_only || relay->call.emergency.is_on);
}

/* The callee's offer, and what goes on of the caller's bodies. */
static struct refusal write_body(struct relay_call *relay, const struct bodies *received)
{
	struct content *content = relay->onward;
	struct mcptt_info info = { .kept = received->info.kept };
	int err = sdp_relay_offer(&relay->callee, received->sdp,
				  passes_floor_request(relay, received->sdp));

	if (err == EINVAL)
		return NOT_ACCEPTABLE("the server can offer none of media.codecs");
	if (err)
		return REFUSAL_NO_MEMORY;
	relay->ops->name_parties(&relay->callee, &info);
	content_set_session_body(content, relay->callee.leg->sdp.offered, &info,
				 relay->ops->describe_request(&relay->caller, received, &info));
	relay->onward = NULL;
	return content->headers.failed || content->body.failed ? REFUSAL_NO_MEMORY : NO_REFUSAL;
}

/* Opens the ports and completes the INVITE, unless the call has to wait for `retry`. */
static struct refusal offer_media(struct call *call, const struct bodies *received,
				  void (*retry)(struct call *call))
{
	int err = call_media_open(call, retry);

	if (err)
		return err == EAGAIN && retry ? NO_REFUSAL : call_media_refusal(err);
	return write_body(relay_call_of(call), received);
}

static void invite_callee(struct call *call)
{
	call_update_trace(call);
	leg_invite(relay_call_of(call)->callee.leg);
}

/* Calls that had just ended, or that this one pre-empted, have given their ports back. */
static void on_ports_free(struct call *call)
{
	struct bodies bodies;
	struct refusal refusal =
		bodies_read(&bodies, leg_waiting_request(relay_call_of(call)->caller.leg));

	if (!refusal.status)
		refusal = offer_media(call, &bodies, NULL);
	bodies_free(&bodies);
	if (refusal.status)
		call_refuse(call, refusal, NULL);
	else
		invite_callee(call);
}

static void begin(struct call *call, const struct initial_invite *invite)
{
	/* max_calls is a limit on private calls, so any other counts against its group. */
	const char *group_id = call->group_id;
	int err = db_call_add(call->context->db, call->id, group_id ? group_id : invite->caller_id,
			      group_id ? group_id : invite->callee_id);

	if (err)
		call_refuse(call, call_record_refusal(err), NULL);
	else if (call->media.bridge)
		invite_callee(call);
	call_advance(call);
}

struct refusal relay_start(struct relay_call *relay, struct initial_invite *invite,
			   const struct participant *first_holder)
{
	relay->first_holder = first_holder;
	write_headers(relay, invite->message);

	struct refusal refusal = offer_media(&relay->call, &invite->bodies, on_ports_free);

	if (refusal.status)
		return refusal;

	int err = leg_take_invite(relay->caller.leg, invite->request);

	invite->request = NULL;
	if (err)
		return REFUSAL_NO_MEMORY;
	begin(&relay->call, invite);
	return NO_REFUSAL;
}
