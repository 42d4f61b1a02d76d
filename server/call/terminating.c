/* The terminating participating function (TS 24.379 11.1.1.3.2): may our user be called. */
#include "lib/base/text.h"
#include "server/access/sender.h"
#include "server/call/invitation.h"

/* P-Asserted-Identity differs by release, so the parties are those of the body. */
struct refusal terminating_identify(struct invitation *invitation)
{
	const struct mcptt_info *info = &invitation->bodies.info;
	struct refusal refusal = sender_check_partner(invitation->context, invitation->message,
						      info->calling_user_id);

	if (refusal.status)
		return refusal;
	text_copy(invitation->caller_id, URI_SIZE, info->calling_user_id);
	text_copy(invitation->callee_id, URI_SIZE, info->request_uri);
	invitation->asked.callee = invitation->callee_id;
	if (!*invitation->callee_id)
		return REFUSAL(403, WARNING_NO_CALLED_PARTY, "the body has no mcptt-request-uri");
	return NO_REFUSAL;
}

/* Only users of the store are found here, so a partner's call never travels on to another. */
struct refusal terminating_check(struct invitation *invitation)
{
	struct refusal refusal =
		refusal_of(authz_terminating(invitation->context->db, invitation->caller_id,
					     &invitation->asked, &invitation->callee));

	if (!refusal.status && invitation->from_partner &&
	    invitation->emergency.action == EMERGENCY_RAISE)
		emergency_record(invitation->calls, invitation->id, invitation->caller_id,
				 invitation->callee_id, &invitation->emergency);
	return refusal;
}

static bool shares_its_identity(struct db *db, const struct db_binding *device)
{
	return db_binding_any_of_public_id(db, device->public_id, NULL) != device ||
	       db_binding_any_of_public_id(db, device->public_id, device);
}

/* TS 23.179 10.9.2.2.1 step 6, by RFC 5627 and by RFC 3841: a core may know only one of them. */
const char *terminating_address_device(const struct invitation *invitation, struct content *invite)
{
	const struct db_binding *device = invitation->callee.binding;

	if (!shares_its_identity(invitation->context->db, device) &&
	    !db_binding_is_designated(device, invitation->callee.user.designated_device))
		return NULL;
	if (*device->instance)
		content_headerf(invite, "Accept-Contact",
				"*;+sip.instance=\"<%s>\";require;explicit", device->instance);
	return *device->gruu ? device->gruu : NULL;
}
