#include "server/call/private/setup.h"

#include "server/call/preemption.h"
#include "server/call/private/relaying.h"
#include "server/call/private/roles.h"
#include "server/call/relay/setup.h"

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

static const struct participant *first_holder(const struct relay_call *relay,
					      const struct sdp *offer)
{
	const struct sdp_media *floor = offer ? sdp_floor(offer) : NULL;

	if (!floor || !floor->floor.implicit_request)
		return NULL;
	if (participant_overrides(&relay->caller))
		return &relay->caller;
	if (relay->call.context->config.private_call.initial_floor == INITIAL_FLOOR_CALLEE &&
	    !relay->callee.receive_only)
		return &relay->callee;
	return relay->caller.receive_only ? NULL : &relay->caller;
}

/* Some clients know these in this spelling alone. */
static void write_mode(enum commencement_mode mode, struct content *content)
{
	if (mode != MODE_UNSAID)
		content_header(content, mode == MODE_FORCED ? "Priv-Answer-Mode" : "Answer-Mode",
			       mode == MODE_MANUAL ? "Manual" : "Auto");
}

static struct refusal start(struct private_call *pcall, const struct private_request *request,
			    const struct relay_params *params)
{
	struct initial_invite *invite = request->invite;
	struct relay_call *relay = &pcall->relay;

	if (relaying_keep_request(pcall, &request->emergency) != 0)
		return REFUSAL_NO_MEMORY;
	pcall->mode = mode_of(request);
	emergency_apply(&relay->caller, &request->emergency);
	if (invite->from_partner && answers_unasked(pcall->mode, &request->callee))
		leg_use_answer_state(relay->caller.leg);

	struct refusal refusal = relay_prepare(relay, params);

	if (refusal.status)
		return refusal;
	if (relay->call.emergency.is_on) {
		preempt_call_of(invite->calls, &request->caller);
		preempt_call_of(invite->calls, &request->callee);
	}
	write_mode(pcall->mode, relay->onward);
	return relay_start(relay, invite, first_holder(relay, invite->bodies.sdp));
}

struct refusal setup_start(const struct call_ops *ops, struct initial_invite *invite)
{
	struct private_request request = { .invite = invite };
	struct refusal refusal = roles_check(&request);

	if (refusal.status)
		return refusal;

	struct relay_params params = {
		.invite = invite,
		.ops = &private_relay_ops,
		.is_controlling = !invite->from_partner,
		.audio = request.audio,
		.caller = { invite->caller_id, "caller", &request.caller },
		.callee = { invite->callee_id, "callee", &request.callee },
		.to_partner = request.to_partner,
	};
	struct relay_call *relay = relay_new(ops, &params);

	if (!relay)
		return REFUSAL_NO_MEMORY;
	refusal = start(private_call_of(&relay->call), &request, &params);
	if (refusal.status)
		call_free(&relay->call);
	return refusal;
}
