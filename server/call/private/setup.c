#include "server/call/private/setup.h"

#include <errno.h>
#include <stdlib.h>

#include "db/calls.h"
#include "lib/base/text.h"
#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/preemption.h"
#include "server/call/private/content.h"
#include "server/call/private/emergency_rules.h"
#include "server/call/private/roles.h"
#include "server/call/relay/sdp.h"
#include "server/call/release.h"
#include "server/call/store.h"

/* The INVITE to the callee, whose body may have to wait for ports. */
struct onward_invite {
	struct content *content; /* the callee's leg has it */
	struct emergency_request emergency;
	char *organization; /* what `emergency` points to */
};

void setup_free(struct private_call *pcall)
{
	if (pcall->onward)
		free(pcall->onward->organization);
	free(pcall->onward);
	pcall->onward = NULL;
}

static enum commencement_mode mode_of(const struct private_request *request)
{
	if (request->asked.forced)
		return MODE_FORCED;
	if (!request->to_partner)
		return request->callee.automatic ? MODE_AUTOMATIC : MODE_MANUAL;
	if (request->asked.mode == AUTHZ_MODE_NONE)
		return MODE_UNSAID;
	return request->asked.mode == AUTHZ_MODE_AUTOMATIC ? MODE_AUTOMATIC : MODE_MANUAL;
}

/* TS 24.379 6.3.2.2.5.2: the callee will answer without being asked. */
static bool answers_unasked(enum commencement_mode mode, const struct authz_party *callee)
{
	if (mode != MODE_AUTOMATIC)
		return mode == MODE_FORCED;
	return authz_is_set_to_automatic(callee);
}

static const struct participant *first_holder(const struct private_call *pcall,
					      const struct sdp *offer)
{
	const struct sdp_media *floor = offer ? sdp_floor(offer) : NULL;

	if (!floor || !floor->floor.implicit_request)
		return NULL;
	if (participant_overrides(&pcall->caller))
		return &pcall->caller;
	if (pcall->call.context->config.private_call.initial_floor == INITIAL_FLOOR_CALLEE &&
	    !pcall->callee.receive_only)
		return &pcall->callee;
	return pcall->caller.receive_only ? NULL : &pcall->caller;
}

static int add_parties(struct private_call *pcall, const struct private_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct participant_params caller = { .user = invite->caller_id,
					     .role = "caller",
					     .audio = request->audio,
					     .party = &request->caller };
	struct participant_params callee = { .user = invite->callee_id,
					     .role = "callee",
					     .number = 1,
					     .is_invited = true,
					     .audio = request->audio,
					     .party = &request->callee };

	if (participant_join(&pcall->caller, &pcall->call, &caller) != 0 ||
	    participant_join(&pcall->callee, &pcall->call, &callee) != 0)
		return ENOMEM;
	pcall->mode = mode_of(request);
	participant_take_privacy(&pcall->caller, invite->message);
	emergency_apply(&pcall->caller, &request->emergency);
	pcall->first_holder = first_holder(pcall, invite->bodies.sdp);
	if (invite->from_partner && answers_unasked(pcall->mode, &request->callee))
		leg_use_answer_state(pcall->caller.leg);
	return 0;
}

static void write_headers(const struct private_call *pcall, const struct message *received,
			  struct content *content)
{
	enum commencement_mode mode = pcall->mode;

	/* Some clients know these in this spelling alone. */
	if (mode != MODE_UNSAID)
		content_header(content, mode == MODE_FORCED ? "Priv-Answer-Mode" : "Answer-Mode",
			       mode == MODE_MANUAL ? "Manual" : "Auto");
	call_add_resource_priority(&pcall->call, pcall->call.emergency.priority, content);
	content_header(content, "P-Charging-Vector", content_charging_vector(pcall, received));
	if (pcall->caller.privacy)
		content_header(content, "Privacy", "id");
}

static int prepare_invite(struct private_call *pcall, const struct private_request *request)
{
	const struct message *received = request->invite->message;
	struct leg_target target = {
		.to = { .binding = request->callee.binding,
			.partner = request->to_partner,
			.designated_device = request->callee.user.designated_device },
		.max_forwards = message_max_forwards(received) - 1,
	};
	struct onward_invite *onward = pcall->onward = calloc(1, sizeof(*onward));

	if (!onward || !(onward->content = leg_prepare_invite(pcall->callee.leg, &target)) ||
	    text_replace(&onward->organization, request->emergency.organization) != 0)
		return ENOMEM;
	onward->emergency = request->emergency;
	onward->emergency.organization = onward->organization;
	write_headers(pcall, received, onward->content);
	return 0;
}

/* The callee's offer, and what goes on of the caller's bodies. */
static struct refusal write_body(struct private_call *pcall, const struct bodies *received)
{
	struct content *content = pcall->onward->content;
	struct mcptt_info info = { .kept = received->info.kept };
	int err = sdp_relay_offer(&pcall->callee, received->sdp, false);

	if (err == EINVAL)
		return NOT_ACCEPTABLE("the server can offer none of media.codecs");
	if (err)
		return REFUSAL_NO_MEMORY;
	content_name_parties(&pcall->callee, &info);
	content_set_session_body(content, pcall->callee.leg->sdp.offered, &info,
				 emergency_describe(&pcall->onward->emergency, received, &info));
	setup_free(pcall);
	return content->headers.failed || content->body.failed ? REFUSAL_NO_MEMORY : NO_REFUSAL;
}

/* Opens the ports and completes the INVITE, unless the call has to wait for `retry`. */
static struct refusal offer_media(struct call *call, const struct bodies *received,
				  void (*retry)(struct call *call))
{
	int err = call_media_open(call, retry);

	if (err)
		return err == EAGAIN && retry ? NO_REFUSAL : call_media_refusal(err);
	return write_body(private_call_of(call), received);
}

static void invite_callee(struct call *call)
{
	call_update_trace(call);
	leg_invite(private_call_of(call)->callee.leg);
}

/* Calls that had just ended, or that this one pre-empted, have given their ports back. */
static void on_ports_free(struct call *call)
{
	struct bodies bodies;
	struct refusal refusal =
		bodies_read(&bodies, leg_waiting_request(private_call_of(call)->caller.leg));

	if (!refusal.status)
		refusal = offer_media(call, &bodies, NULL);
	bodies_free(&bodies);
	if (refusal.status)
		call_refuse(call, refusal, NULL);
	else
		invite_callee(call);
}

static struct refusal prepare(struct private_call *pcall, const struct private_request *request)
{
	const struct initial_invite *invite = request->invite;

	if (add_parties(pcall, request) != 0)
		return REFUSAL_NO_MEMORY;

	struct leg *caller = pcall->caller.leg;
	struct leg *callee = pcall->callee.leg;
	struct refusal refusal = leg_choose_control_key(caller, request->caller.binding);

	if (!refusal.status)
		refusal = leg_choose_control_key(callee, request->callee.binding);
	if (refusal.status)
		return refusal;
	if (pcall->call.emergency.is_on) {
		preempt_call_of(invite->calls, &request->caller);
		preempt_call_of(invite->calls, &request->callee);
	}
	leg_choose_family(caller, invite->bodies.sdp, request->caller.binding, invite->message);
	leg_choose_family(callee, NULL, request->callee.binding, NULL);
	if (prepare_invite(pcall, request) != 0)
		return REFUSAL_NO_MEMORY;
	return offer_media(&pcall->call, &invite->bodies, on_ports_free);
}

static void begin(struct call *call, const struct initial_invite *invite)
{
	int err = db_call_add(call->context->db, call->id, invite->caller_id, invite->callee_id);

	if (err)
		call_refuse(call, call_record_refusal(err), NULL);
	else if (call->media.bridge)
		invite_callee(call);
	call_advance(call);
}

struct refusal setup_start(const struct call_ops *ops, struct initial_invite *invite)
{
	struct private_request request = { .invite = invite };
	const struct sdp *offer = invite->bodies.sdp;
	struct refusal refusal = roles_check(&request);

	if (refusal.status)
		return refusal;

	struct call *call =
		call_new(invite->calls, ops,
			 &(struct call_params){ .id = invite->id,
						.is_controlling = !invite->from_partner,
						.floor_control = !offer || sdp_floor(offer),
						.started_us = invite->received_us });

	if (!call)
		return REFUSAL_NO_MEMORY;
	refusal = prepare(private_call_of(call), &request);
	if (!refusal.status) {
		if (leg_take_invite(private_call_of(call)->caller.leg, invite->request) != 0)
			refusal = REFUSAL_NO_MEMORY;
		invite->request = NULL;
	}
	if (refusal.status)
		call_free(call);
	else
		begin(call, invite);
	return refusal;
}
