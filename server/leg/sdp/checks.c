#include "server/leg/sdp/checks.h"

#include <string.h>

#include "lib/sip/stack.h"
#include "server/leg/sdp/codecs.h"
#include "server/leg/sdp/protection.h"

static const char *check_address(const struct context *context, const struct addr *addr)
{
	const struct addr *ours = addr_list_find(&context->config.media.address, addr_family(addr));

	if (addr_is_wildcard(addr))
		return NULL;
	if (!ours)
		return "the SDP has an IP family that media.address lacks";
	if (addr_is_multicast(addr) || stack_is_listener(context->stack, addr) ||
	    (addr_is_loopback(addr) && !addr_is_loopback(ours) && !addr_is_wildcard(ours)))
		return "the SDP names a multicast or loopback address, or our SIP port";
	return NULL;
}

struct refusal offer_check_addresses(const struct context *context, const struct sdp *sdp)
{
	const struct sdp_media *speech = sdp_speech(sdp);
	const struct sdp_media *floor = sdp_floor(sdp);
	struct addr rtcp = sdp_rtcp_address(speech);
	const char *fault = check_address(context, &speech->address);

	if (!fault && addr_is_set(&rtcp))
		fault = check_address(context, &rtcp);
	if (!fault && floor)
		fault = check_address(context, &floor->address);
	if (!fault && floor && !addr_is_wildcard(&floor->address) &&
	    !addr_is_wildcard(&speech->address) &&
	    addr_family(&floor->address) != addr_family(&speech->address))
		fault = "the SDP has speech and floor control in different IP families";
	return fault ? NOT_ACCEPTABLE(fault) : NO_REFUSAL;
}

static struct refusal check_against_ports(const struct sdp_session *session, const struct sdp *sdp)
{
	const struct addr *theirs = &sdp_speech(sdp)->address;

	if (!addr_is_wildcard(theirs) && addr_family(theirs) != addr_family(&session->ports.rtp))
		return NOT_ACCEPTABLE("the SDP has another IP family than the leg's ports");
	if (session->remote && session->floor_control && !sdp_floor(sdp))
		return NOT_ACCEPTABLE("the SDP drops floor control");
	return offer_check_addresses(session->context, sdp);
}

bool offer_changes_speech(const struct agreement *agreed, const struct sdp *offer)
{
	const struct sdp_media *speech = sdp_speech(offer);
	const char *new_key = sdp_key_mgmt(offer, speech);
	const char *old_key = sdp_key_mgmt(agreed->remote, agreed->their_speech);
	struct sdp_media in_use = agreement_formats(agreed);

	return !codecs_have_speech(&in_use) || !codecs_all_kept(&in_use, speech) ||
	       codecs_add_events(speech, agreed->their_speech) ||
	       sdp_effective_direction(speech) != sdp_effective_direction(&in_use) ||
	       (speech->ptime && speech->ptime != in_use.ptime) ||
	       (speech->maxptime && speech->maxptime != in_use.maxptime) ||
	       (new_key && (!old_key || strcmp(new_key, old_key) != 0));
}

struct refusal offer_check_change(const struct sdp_session *session, const struct agreement *agreed,
				  const struct sdp *offer)
{
	if (!codecs_any_allowed(offer, &session->context->config.media.codecs))
		return NOT_ACCEPTABLE("the offer has no speech codec of media.codecs");

	struct refusal refusal = check_against_ports(session, offer);

	return refusal.status ? refusal : protection_check_change(session, agreed, offer);
}

struct refusal offer_check_answer(struct sdp_session *session, const struct sdp *offer,
				  const struct sdp *answer)
{
	if (!sdp_speech(answer))
		return NOT_ACCEPTABLE("the answer has no speech stream");

	struct sdp_media speech = sdp_without_keys(sdp_speech(answer));
	struct refusal refusal = check_against_ports(session, answer);

	codecs_complete_answer(&speech, sdp_speech(offer));
	codecs_keep_common(&speech, sdp_speech(offer));
	if (!refusal.status && !codecs_have_speech(&speech))
		return NOT_ACCEPTABLE("the answer has no codec of the offer");
	return refusal.status
		       ? refusal
		       : protection_take_answer(session, sdp_speech(offer), sdp_speech(answer));
}

/* It is held to what a first answer may say, since nothing is agreed yet. */
struct refusal offer_check_early(struct sdp_session *branch, const struct agreement *agreed,
				 const struct sdp *offer)
{
	if (!sdp_speech(offer))
		return NOT_ACCEPTABLE("the offer has no speech stream");
	if (sdp_key_mgmt(offer, sdp_speech(offer)))
		return NOT_ACCEPTABLE("the offer brings a key before the call is answered");

	struct refusal refusal = offer_check_answer(branch, agreed->local, agreed->remote);

	if (!refusal.status)
		refusal = check_against_ports(branch, offer);
	return refusal.status ? refusal : protection_check_change(branch, agreed, offer);
}
