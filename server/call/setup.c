/* Turns an invitation that has passed every check into a call, with its legs and ports. */
#include <errno.h>
#include <string.h>

#include "db/calls.h"
#include "server/call/invitation.h"
#include "server/call/invite.h"
#include "server/call/media_state.h"
#include "server/call/offer_answer.h"
#include "server/call/protection.h"
#include "server/call/release.h"

static void describe_leg(struct leg *leg, const struct authz_party *party,
			 enum audio_protection audio)
{
	const struct config *config = &leg->call->context->config;

	leg->audio = audio;
	if (party->binding) {
		leg->peer = config_has_core(config) ? PEER_BEHIND_CORE : PEER_DIRECT;
		leg->receive_only = party->user.receive_only;
		leg->shares_location =
			db_user_allows(&party->user, RIGHT_LOCATION_INFO_WHEN_TALKING);
		leg->max_priority = (uint8_t)party->user.floor_priority;
	} else {
		/* Another agency's user pre-empts ours only in an emergency. */
		leg->peer = PEER_PARTNER;
		leg->shares_location = true;
		leg->max_priority = (uint8_t)(config->floor.preempt_priority - 1);
	}
}

static enum call_mode mode_of(const struct invitation *invitation)
{
	if (invitation->asked.forced)
		return MODE_FORCED;
	if (!invitation->to_partner)
		return invitation->callee.automatic ? MODE_AUTOMATIC : MODE_MANUAL;
	if (invitation->asked.mode == AUTHZ_MODE_NONE)
		return MODE_UNSAID;
	return invitation->asked.mode == AUTHZ_MODE_AUTOMATIC ? MODE_AUTOMATIC : MODE_MANUAL;
}

static enum side first_holder(const struct call *call, const struct sdp *offer)
{
	const struct sdp_media *floor = offer ? sdp_floor(offer) : NULL;

	if (!floor || !floor->floor.implicit_request)
		return NEITHER;
	if (emergency_overrides(&call->legs[CALLER]))
		return CALLER;
	if (call->context->config.private_call.initial_floor == INITIAL_FLOOR_CALLEE &&
	    !call->legs[CALLEE].receive_only)
		return CALLEE;
	return call->legs[CALLER].receive_only ? NEITHER : CALLER;
}

static void describe_call(struct call *call, const struct invitation *invitation)
{
	const struct sdp *offer = invitation->bodies.sdp;

	call->started_us = invitation->received_us;
	call->mode = mode_of(invitation);
	call->floor_control = !offer || sdp_floor(offer);
	describe_leg(&call->legs[CALLER], &invitation->caller, invitation->audio);
	describe_leg(&call->legs[CALLEE], &invitation->callee, invitation->audio);
	call->legs[CALLER].reply.has_offer = !offer;
	call->legs[CALLER].privacy = message_wants_privacy(invitation->message);
	emergency_apply(&call->legs[CALLER], &invitation->emergency);
	call->first_holder = first_holder(call, offer);
}

static int family_of_contact(const char *uri)
{
	const char *host = strchr(uri, '@');

	host = host ? host : strchr(uri, ':');
	if (!host)
		return AF_UNSPEC;
	if (*++host == '[')
		return AF_INET6;
	return strspn(host, "0123456789.") == strcspn(host, ":;?") ? AF_INET : AF_UNSPEC;
}

/* A party that has sent no SDP yet is taken to have media where it has SIP. */
static int likely_family(const struct leg *leg, const struct invitation *invitation)
{
	const struct config *config = &leg->call->context->config;
	const struct db_binding *binding =
		leg->side == CALLER ? invitation->caller.binding : invitation->callee.binding;
	int family =
		leg->peer == PEER_BEHIND_CORE ? family_of_contact(binding->contact) : AF_UNSPEC;

	if (!family && binding)
		family = addr_family(&binding->source);
	if (!binding)
		family = leg->side == CALLER ? addr_family(&invitation->message->source.addr)
					     : invite_hop_family(leg->call);
	return addr_list_find(&config->media.address, family) ? family : AF_UNSPEC;
}

static void choose_families(struct call *call, const struct invitation *invitation)
{
	const struct sdp *offer = invitation->bodies.sdp;

	call->media_family[CALLER] = offer && !addr_is_wildcard(&sdp_speech(offer)->address)
					     ? addr_family(&sdp_speech(offer)->address)
					     : likely_family(&call->legs[CALLER], invitation);
	call->media_family[CALLEE] = likely_family(&call->legs[CALLEE], invitation);
}

static struct refusal refusal_of_media(int err)
{
	/* Not REFUSAL_BUSY: a core that held off would keep emergencies from the reserve. */
	if (err == ENOSPC)
		return REFUSAL(503, WARNING_NONE,
			       "out of media ports, or at private_call.max_calls");
	if (err == EMFILE || err == ENFILE)
		return REFUSAL(503, WARNING_NONE, "out of file descriptors");
	return REFUSAL(503, WARNING_NONE, "media ports cannot be opened");
}

/* Opens the ports and writes the callee's offer, unless the call has to wait for `retry`. */
static struct refusal offer_media(struct call *call, const struct bodies *received,
				  void (*retry)(struct media_waiter *waiter))
{
	int err = media_state_open(call, retry);

	if (err)
		return call->ports_waiter.is_waiting ? NO_REFUSAL : refusal_of_media(err);
	err = offer_pass_on(&call->legs[CALLEE], received->sdp, false);
	if (err == EINVAL)
		return NOT_ACCEPTABLE("the server can offer none of media.codecs");
	return err || invite_write_body(call, received) != 0 ? REFUSAL_NO_MEMORY : NO_REFUSAL;
}

/* Calls that had just ended, or that this one pre-empted, have given their ports back. */
static void on_ports_free(struct media_waiter *waiter)
{
	struct call *call = CONTAINER_OF(waiter, struct call, ports_waiter);
	struct bodies bodies;
	struct refusal refusal =
		bodies_read(&bodies, dialog_waiting_request(call->legs[CALLER].dialog));

	if (!refusal.status)
		refusal = offer_media(call, &bodies, NULL);
	bodies_free(&bodies);
	if (refusal.status)
		release_refuse(call, refusal, NULL);
	else
		invite_start(call);
	call_advance(call);
}

/* The party's oldest call goes; one with somebody in the emergency state only if none other can. */
static void preempt_for(struct call *emergency, const struct authz_party *party)
{
	const char *user = party->user.mcptt_id;
	struct call *victim = NULL;

	/* The call that gave way to the other party may have been this one's too. */
	if (!party->at_max_calls ||
	    db_call_count(emergency->context->db, user) < party->user.max_calls)
		return;
	FOR_EACH_CALL (call, emergency->calls) {
		const struct leg *leg = call_leg_of(call, user);

		if (!leg || call->state == CALL_ENDING || emergency_is_in(call))
			continue;
		if (!emergency_overrides(leg_other(leg))) {
			victim = call;
			break;
		}
		victim = victim ? victim : call;
	}
	if (victim)
		release_call(victim, ENDED_BY_SERVER, END_PREEMPTED);
}

static struct refusal prepare(struct call *call, const struct invitation *invitation)
{
	struct refusal refusal =
		protection_choose_control_key(&call->legs[CALLER], invitation->caller.binding);

	if (!refusal.status)
		refusal = protection_choose_control_key(&call->legs[CALLEE],
							invitation->callee.binding);
	if (refusal.status)
		return refusal;
	if (call->emergency) {
		preempt_for(call, &invitation->caller);
		preempt_for(call, &invitation->callee);
	}
	choose_families(call, invitation);
	if (invite_prepare(call, invitation) != 0)
		return REFUSAL_NO_MEMORY;
	return offer_media(call, &invitation->bodies, on_ports_free);
}

struct refusal setup_start(struct invitation *invitation)
{
	struct context *context = invitation->context;
	struct call *call = call_new(invitation->calls, invitation->id, invitation->caller_id,
				     invitation->callee_id);

	if (!call)
		return REFUSAL_NO_MEMORY;
	describe_call(call, invitation);

	struct leg *caller = &call->legs[CALLER];
	struct refusal refusal = prepare(call, invitation);

	if (!refusal.status) {
		if (dialog_accept(&caller->dialog, invitation->request, &leg_dialog_handler,
				  caller))
			refusal = REFUSAL_NO_MEMORY;
		invitation->request = NULL;
	}
	if (refusal.status) {
		call_free(call);
		return refusal;
	}

	int err = db_call_add(context->db, call->id, caller->user, invitation->callee_id);

	if (err == EADDRNOTAVAIL)
		release_refuse(call, REFUSAL(503, WARNING_NONE, "this node is a standby"), NULL);
	else if (err)
		release_refuse(call, REFUSAL_NO_MEMORY, NULL);
	else if (call->media)
		invite_start(call);
	call_advance(call);
	return NO_REFUSAL;
}
