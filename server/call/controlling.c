/* The controlling function (TS 24.379 11.1.1.4.2): media, emergency, and where the callee is. */
#include "server/call/invitation.h"
#include "server/call/offer_check.h"
#include "server/call/protection.h"
#include "server/call/session_timer.h"

static struct refusal check_media(struct invitation *invitation)
{
	const struct sdp *offer = invitation->bodies.sdp;
	struct refusal refusal = NO_REFUSAL;

	if (invitation->asked.no_codec)
		return NOT_ACCEPTABLE("the offer has no speech codec of media.codecs");
	if (offer)
		refusal = offer_check_addresses(invitation->context, offer);
	if (refusal.status)
		return refusal;
	return protection_of_offer(&invitation->context->config, offer, &invitation->audio);
}

struct refusal controlling_check_session(struct invitation *invitation)
{
	struct emergency_asker asker = {
		.context = invitation->context,
		.user = invitation->caller_id,
		.profile = invitation->from_partner ? NULL : &invitation->caller.user,
		.peer = invitation->callee_id,
	};
	struct refusal refusal = check_media(invitation);

	if (!refusal.status)
		refusal = emergency_judge(&asker, invitation->message, &invitation->bodies,
					  &invitation->emergency);
	if (!refusal.status && !invitation->asked.emergency)
		refusal = session_check_request(&invitation->context->config, invitation->message);
	return refusal;
}

struct refusal controlling_check(struct invitation *invitation)
{
	struct refusal refusal = controlling_check_session(invitation);
	char domain[URI_SIZE];

	if (refusal.status)
		return refusal;
	/* The person is in danger whether or not the callee can be reached. */
	if (invitation->emergency.action == EMERGENCY_RAISE)
		emergency_record(invitation->calls, invitation->id, invitation->caller_id,
				 invitation->callee_id, &invitation->emergency);
	invitation->to_partner = config_find_partner(&invitation->context->config,
						     uri_host(domain, invitation->callee_id));
	return refusal;
}
