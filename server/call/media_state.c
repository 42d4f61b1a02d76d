#include "server/call/media_state.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/call/agreement.h"
#include "server/call/change.h"
#include "server/call/emergency.h"
#include "server/call/payload_types.h"
#include "server/call/protection.h"
#include "server/call/recovery.h"
#include "server/call/release.h"

struct media_state {
	struct bridge_config bridge;
	struct endpoint_config side[FLOOR_SIDES];
};

/* The caller's system releases a silent call (TS 24.379 6.3.8.2). */
static bool ends_when_silent(const struct call *call)
{
	const struct config *config = &call->context->config;

	return call->legs[CALLER].peer != PEER_PARTNER &&
	       (!call->emergency || config->emergency.inactivity_ends_call);
}

static void on_inactive(void *owner)
{
	if (ends_when_silent(owner))
		release_call(owner, ENDED_BY_SERVER, END_INACTIVITY);
}

static void on_revoke_ignored(void *owner)
{
	struct call *call = ((struct leg *)owner)->call;

	if (!call->emergency)
		release_call(call, ENDED_BY_SERVER, END_REVOKE_IGNORED);
}

static void on_checkpoint(void *owner, const struct endpoint_checkpoint *checkpoint)
{
	struct leg *leg = owner;

	leg->checkpoint = *checkpoint;
	leg->call->media_restores = checkpoint->restores;
}

static void on_checkpointed(void *owner)
{
	recovery_save(owner);
}

static void on_request_result(void *owner, enum floor_result result)
{
	struct call *call = ((struct leg *)owner)->call;

	change_on_floor_result(call, result);
	call_advance(call);
}

static void on_confirmed(void *owner)
{
	change_on_floor_result(owner, FLOOR_RESULT_DENIED);
	call_advance(owner);
}

static const struct bridge_events bridge_events = {
	.inactive = on_inactive,
	.checkpointed = on_checkpointed,
	.confirmed = on_confirmed,
};

static const struct endpoint_events endpoint_events = {
	.checkpoint = on_checkpoint,
	.revoke_ignored = on_revoke_ignored,
	.request_result = on_request_result,
};

static struct floor_settings floor_settings_of(const struct config *config, bool floor_control)
{
	const struct config_floor *floor = &config->floor;

	return (struct floor_settings){
		.t1_ms = (uint32_t)floor->t1_ms,
		.t2_ms = (uint32_t)floor->t2_ms,
		.t3_ms = (uint32_t)floor->t3_ms,
		.t4_ms = (uint32_t)(floor_control ? floor->t4_ms
						  : config->private_call.inactivity_ms),
		.t7_ms = (uint32_t)floor->t7_ms,
		.t8_ms = (uint32_t)floor->t8_ms,
		.t20_ms = (uint32_t)floor->t20_ms,
		.release_grace_ms = (uint32_t)floor->release_grace_ms,
		.override_grace_ms = (uint32_t)config->emergency.override_grace_ms,
		.c7 = floor->c7,
		.c8 = floor->c8,
		.c20 = floor->c20,
		.preempt_priority = floor->preempt_priority,
		.omit_indicator_in_deny_and_revoke = floor->omit_indicator_in_deny_and_revoke,
	};
}

static enum media_mode mode_of(const struct call *call)
{
	if (!call->floor_control)
		return MEDIA_DUPLEX;
	return call->legs[CALLER].peer == PEER_PARTNER ? MEDIA_FORWARD : MEDIA_ARBITRATE;
}

static int open_endpoints(struct call *call, const struct bridge_params *bridge, bool may_wait)
{
	struct endpoint *endpoints[FLOOR_SIDES];
	struct endpoint_params params[FLOOR_SIDES];
	struct endpoint_request request = {
		.params = params,
		.count = FLOOR_SIDES,
		.bridge = call->media,
		.floor_ports = call->media_mode != MEDIA_DUPLEX,
		.emergency = bridge->emergency,
		.may_wait = may_wait,
		.learn_addresses = call->context->config.media.learn_addresses,
	};

	FOR_EACH_LEG (leg, call) {
		params[leg->side] = (struct endpoint_params){
			.family = call->media_family[leg->side],
			.reopen = bridge->restored ? &leg->ports : NULL,
			.events = &endpoint_events,
			.owner = leg,
		};
	}

	int err = endpoint_open(endpoints, call->context->media, &request);

	if (err)
		return err;
	FOR_EACH_LEG (leg, call) {
		leg->endpoint = endpoints[leg->side];
		leg->ports = *endpoint_local(leg->endpoint);
	}
	return 0;
}

int media_state_open(struct call *call, void (*retry)(struct media_waiter *waiter))
{
	bool is_restored = call->state >= CALL_ANSWERED;
	struct bridge_params params = {
		.log_id = call->id,
		.emergency = call->emergency || call->priority || is_restored,
		.restored = is_restored,
		.floor = floor_settings_of(&call->context->config, call->floor_control),
		.events = &bridge_events,
		.owner = call,
	};
	int err = bridge_open(&call->media, call->context->media, &params);

	call->media_mode = mode_of(call);
	if (!err && (err = open_endpoints(call, &params, retry != NULL)) != 0) {
		bridge_close(call->media, NULL, NULL);
		call->media = NULL;
	}
	if (err == EAGAIN && retry) {
		call->ports_waiter.ready = retry;
		media_await_ports(call->context->media, &call->ports_waiter);
	}
	return err;
}

static void on_endpoint_closed(void *argument, uint64_t packets)
{
	((struct leg *)argument)->packets = packets;
}

void media_state_close(struct call *call, bridge_closed_fn *closed)
{
	media_batch_begin(call->context->media);
	FOR_EACH_LEG (leg, call) {
		endpoint_close(leg->endpoint, closed ? on_endpoint_closed : NULL, leg);
		leg->endpoint = NULL;
	}
	bridge_close(call->media, closed, call);
	media_batch_end(call->context->media);
}

static void describe_floor_user(struct endpoint_config *side, const struct agreement *agreed)
{
	const struct sdp_floor *ours = &agreed->our_floor->floor;
	const struct sdp_floor *theirs = &agreed->their_floor->floor;

	side->remote[MEDIA_FLOOR] = agreed->their_floor->address;
	side->user.queueing = ours->queueing && theirs->queueing;
	side->user.has_priority = ours->has_priority && theirs->has_priority;
	side->user.max_priority =
		ours->priority < theirs->priority ? ours->priority : theirs->priority;
	if (ours->has_ssrc)
		side->user.audio_ssrc = ours->ssrc;
	if (theirs->has_floor_ssrc)
		side->send_ssrc = theirs->floor_ssrc;
	if (theirs->has_floor_ssrc && ours->has_floor_ssrc)
		side->expect_ssrc = ours->floor_ssrc;
}

static void describe_side(struct endpoint_config *side, const struct leg *leg,
			  const struct agreement *agreed, const struct agreement *other)
{
	const struct sdp_media *theirs = agreed->their_speech;

	side->remote[MEDIA_RTP] = theirs->address;
	side->remote[MEDIA_RTCP] = sdp_rtcp_address(theirs);
	side->target_refreshes = leg->target_refreshes;
	side->sip_source = dialog_flow(leg->dialog)->addr;
	side->may_send = agreement_party_sends(agreed);
	side->may_receive = agreement_party_receives(agreed);
	side->end_to_end = leg->audio == AUDIO_END_TO_END;
	/* The bridge's number for a format is the one that the other party takes. */
	payload_types_map(side->payload_types.inbound, agreed, other, side->end_to_end);
	for (int number = 0; number < MEDIA_PAYLOAD_TYPES; number++)
		side->payload_types.outbound[number] = (uint8_t)number;
	if (side->end_to_end && leg->call->context->config.security.audio == PROTECTION_REQUIRED)
		memcpy(side->required_mki, leg->call->pck_ids, sizeof(side->required_mki));
	text_copy(side->mcptt_id, sizeof(side->mcptt_id), leg->user);
	side->user = (struct floor_user){ .privacy = leg->privacy && !emergency_is_of(leg),
					  .receive_only = leg->receive_only,
					  .shares_location = leg->shares_location,
					  .emergency = emergency_overrides(leg),
					  .audio_ssrc = theirs->has_ssrc ? theirs->ssrc : 0 };
	/* A partner's floor server does not know that this user may only listen. */
	if (leg->call->media_mode == MEDIA_FORWARD && leg->receive_only && !side->user.emergency)
		side->may_send = false;
	if (leg->call->floor_control && agreed->our_floor)
		describe_floor_user(side, agreed);
	protection_keys(leg, agreed, &side->keys);
}

static int describe(struct media_state *state, const struct call *call)
{
	const struct config_media *config = &call->context->config.media;
	struct agreement agreed[FLOOR_SIDES];
	int err = agreement_open_both(agreed, call);

	*state = (struct media_state){ 0 };
	state->bridge = (struct bridge_config){
		.emergency = call->emergency,
		.inactivity = ends_when_silent(call),
		.traced = call->traced,
		.dscp = (uint8_t)(call->priority ? config->emergency_dscp : config->dscp),
	};
	for (enum side side = CALLER; !err && side <= CALLEE; side++) {
		const struct leg *leg = &call->legs[side];

		describe_side(&state->side[side], leg, &agreed[side],
			      &agreed[leg_other(leg)->side]);
	}
	agreement_close_both(agreed);
	return err;
}

/* Ends the batch of a start or an update. */
static void finish(struct call *call, struct media_state *state, int err)
{
	media_batch_end(call->context->media);
	explicit_bzero(state, sizeof(*state));
	if (err)
		release_call(call, ENDED_BY_SERVER, END_NO_RESOURCES);
}

static int attach(struct leg *leg, const struct endpoint_config *config)
{
	struct call *call = leg->call;
	struct attach_params params = { .label = leg->side == CALLER ? "caller" : "callee",
					.number = (unsigned)leg->side,
					.restores = call->restores,
					.checkpoint = call->restores ? &leg->checkpoint : NULL };

	leg->checkpoint.restores = call->media_restores;
	if (call->media_mode == MEDIA_DUPLEX)
		endpoint_drop_floor_port(leg->endpoint);
	return endpoint_attach(leg->endpoint, call->media, &params, config);
}

void media_state_start(struct call *call)
{
	struct bridge_start start = { .mode = mode_of(call), .restored = call->restores > 0 };
	struct media_state state;

	if (!call->media)
		return;
	call->media_mode = start.mode;
	call->media_started = true;
	if (start.mode == MEDIA_ARBITRATE && call->first_holder != NEITHER)
		start.holder = call->legs[call->first_holder].endpoint;

	int err = describe(&state, call);

	media_batch_begin(call->context->media);
	for (enum side side = CALLER; !err && side <= CALLEE; side++)
		err = attach(&call->legs[side], &state.side[side]);
	finish(call, &state, err ? err : bridge_start(call->media, &start, &state.bridge));
}

void media_state_update(struct call *call, int requester)
{
	struct media_state state;

	if (!call->media_started || !call->media)
		return;

	int err = describe(&state, call);

	media_batch_begin(call->context->media);
	for (enum side side = CALLER; !err && side <= CALLEE; side++)
		err = endpoint_update(call->legs[side].endpoint, &state.side[side]);
	if (!err)
		err = bridge_update(call->media, &state.bridge);
	if (!err && requester == FLOOR_CONFIRM)
		err = bridge_confirm(call->media);
	else if (!err && requester != NEITHER)
		err = endpoint_request_floor(call->legs[requester].endpoint);
	finish(call, &state, err);
}
