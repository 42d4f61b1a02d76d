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

static void on_revoke_ignored(void *owner, int side UNUSED)
{
	struct call *call = owner;

	if (!call->emergency)
		release_call(call, ENDED_BY_SERVER, END_REVOKE_IGNORED);
}

static void on_remember(void *owner, const struct media_memory *memory)
{
	struct call *call = owner;

	call->memory = *memory;
	recovery_save(call);
}

static void on_request_result(void *owner, int side UNUSED, enum floor_result result)
{
	change_on_floor_result(owner, result);
	call_advance(owner);
}

static const struct media_events events = {
	.inactive = on_inactive,
	.revoke_ignored = on_revoke_ignored,
	.remember = on_remember,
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

int media_state_open(struct call *call, void (*retry)(struct media_waiter *waiter))
{
	bool is_restored = call->state >= CALL_ANSWERED;
	const struct config *config = &call->context->config;
	struct media_local stored[FLOOR_SIDES] = { call->legs[CALLER].ports,
						   call->legs[CALLEE].ports };
	struct media_local bound[FLOOR_SIDES];
	struct media_open open = {
		.log_id = call->id,
		.family = { call->media_family[CALLER], call->media_family[CALLEE] },
		.mode = mode_of(call),
		.emergency = call->emergency || call->priority || is_restored,
		.may_wait = retry != NULL,
		.learn_addresses = config->media.learn_addresses,
		.floor = floor_settings_of(config, call->floor_control),
		.reopen = is_restored ? stored : NULL,
		.events = &events,
		.owner = call,
	};
	int err = media_call_open(&call->media, call->context->media, &open, bound);

	if (err == EAGAIN && retry) {
		call->ports_waiter.ready = retry;
		media_await_ports(call->context->media, &call->ports_waiter);
	}
	call->media_mode = open.mode;
	for (enum side side = CALLER; !err && side <= CALLEE; side++)
		call->legs[side].ports = bound[side];
	return err;
}

static void describe_floor_user(struct media_side *side, const struct agreement *agreed)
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

static void describe_side(struct media_side *side, const struct leg *leg,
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
	payload_types_map(side->payload_types, agreed, other, side->end_to_end);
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

	*state = (struct media_state){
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

static void finish(struct call *call, struct media_state *state, int err)
{
	explicit_bzero(state, sizeof(*state));
	if (err)
		release_call(call, ENDED_BY_SERVER, END_NO_RESOURCES);
}

void media_state_start(struct call *call)
{
	struct media_start start = { .mode = mode_of(call),
				     .holder = call->first_holder,
				     .restores = call->restores,
				     .memory = call->restores ? &call->memory : NULL };
	struct media_state state;

	if (!call->media)
		return;
	call->media_mode = start.mode;
	call->media_started = true;
	if (start.mode != MEDIA_ARBITRATE)
		start.holder = NEITHER;

	int err = describe(&state, call);

	finish(call, &state, err ? err : media_call_start(call->media, &state, &start));
}

void media_state_update(struct call *call, int requester)
{
	struct media_state state;

	if (!call->media_started || !call->media)
		return;

	int err = describe(&state, call);

	finish(call, &state, err ? err : media_call_update(call->media, &state, requester));
}
