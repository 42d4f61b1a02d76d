#include "server/call/private/roles.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/sip/headers.h"
#include "lib/wire/resource_lists.h"
#include "server/call/caller.h"
#include "server/call/emergency.h"
#include "server/call/private/emergency_rules.h"
#include "server/leg/sdp/checks.h"
#include "server/leg/sdp/codecs.h"
#include "server/leg/sdp/protection.h"

static struct authz_call read_request(const struct initial_invite *invite)
{
	const char *mode = message_header(invite->message, "Answer-Mode", 0);
	const struct sdp *offer = invite->bodies.sdp;
	struct authz_call asked = {
		.callee = invite->from_partner ? invite->callee_id : NULL,
		.forced = header_value_is(message_header(invite->message, "Priv-Answer-Mode", 0),
					  "Auto"),
		.emergency = invite->is_emergency,
		.no_codec =
			offer && !codecs_any_allowed(offer, &invite->context->config.media.codecs),
	};

	if (header_value_is(mode, "Auto"))
		asked.mode = AUTHZ_MODE_AUTOMATIC;
	else if (header_value_is(mode, "Manual"))
		asked.mode = AUTHZ_MODE_MANUAL;
	return asked;
}

static struct refusal read_callee(struct private_request *request)
{
	struct initial_invite *invite = request->invite;
	const struct part *part = multipart_find(&invite->bodies.parts, TYPE_RESOURCE_LISTS);
	struct resource_lists lists = { 0 };
	const char *cause = part ? resource_lists_parse(&lists, part->body, part->len) : NULL;

	if (cause)
		return bodies_refusal(cause);
	if (lists.encrypted)
		return REFUSAL_ENCRYPTED_XML;
	if (lists.count == 1 && *lists.first) {
		text_copy(invite->callee_id, URI_SIZE, lists.first);
		request->asked.callee = invite->callee_id;
	}
	return NO_REFUSAL;
}

/* The originating participating function (11.1.1.3.1.1): who calls, and may they. */
static struct refusal check_originating(struct private_request *request)
{
	struct initial_invite *invite = request->invite;
	const struct db_binding *binding = caller_find_binding(invite);
	struct refusal refusal = read_callee(request);

	request->asked.domain = invite->context->config.domain;
	if (!refusal.status)
		refusal = refusal_of(authz_originating(invite->context->db, binding,
						       &request->asked, &request->caller));
	if (!binding && refusal.warning == WARNING_USER_UNKNOWN)
		refusal.reason = caller_why_unbound(invite, refusal.reason);
	if (!refusal.status && strcmp(invite->caller_id, invite->callee_id) == 0)
		return REFUSAL(403, WARNING_NOT_THIS_CALLEE, "the callee is the caller");
	return refusal;
}

static struct refusal check_media(struct private_request *request)
{
	const struct context *context = request->invite->context;
	const struct sdp *offer = request->invite->bodies.sdp;
	struct refusal refusal = NO_REFUSAL;

	if (request->asked.no_codec)
		return NOT_ACCEPTABLE("the offer has no speech codec of media.codecs");
	if (offer)
		refusal = offer_check_addresses(context, offer);
	if (refusal.status)
		return refusal;
	return protection_of_offer(&context->config, offer, &request->audio);
}

/* The checks of the controlling function that also apply when a partner has it. */
static struct refusal check_session(struct private_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct emergency_requester requester = {
		.context = invite->context,
		.user = invite->caller_id,
		.profile = invite->from_partner ? NULL : &request->caller.user,
		.peer = invite->callee_id,
	};
	struct refusal refusal = check_media(request);

	if (!refusal.status)
		refusal = emergency_judge(&requester, invite->message, &invite->bodies,
					  &request->emergency);
	if (!refusal.status && !invite->is_emergency)
		refusal = session_check_request(&invite->context->config, invite->message);
	return refusal;
}

static void record_emergency(const struct private_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct user_emergency raised = { .call_id = invite->id,
					 .user = invite->caller_id,
					 .peer = invite->callee_id,
					 .alert = request->emergency.alert == IND_TRUE };

	if (request->emergency.action == EMERGENCY_RAISE)
		user_emergency_raise(invite->calls, &raised);
}

/* The controlling function (11.1.1.4.2): media, emergency, and where the callee is. */
static struct refusal check_controlling(struct private_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct refusal refusal = check_session(request);
	char domain[URI_SIZE];

	if (refusal.status)
		return refusal;
	/* The person is in danger whether or not the callee can be reached. */
	record_emergency(request);
	request->to_partner =
		config_find_partner(&invite->context->config, uri_host(domain, invite->callee_id));
	return refusal;
}

/*
 * The terminating participating function (11.1.1.3.2): may our user be called. Only users of the
 * store are found here, so a partner's call never travels on to another.
 */
static struct refusal check_terminating(struct private_request *request)
{
	const struct initial_invite *invite = request->invite;
	struct refusal refusal = refusal_of(authz_terminating(
		invite->context->db, invite->caller_id, &request->asked, &request->callee));

	if (!refusal.status && invite->from_partner)
		record_emergency(request);
	return refusal;
}

struct refusal roles_check(struct private_request *request)
{
	struct refusal refusal;

	request->asked = read_request(request->invite);
	if (request->invite->from_partner)
		refusal = check_session(request);
	else if (!(refusal = check_originating(request)).status)
		refusal = check_controlling(request);
	return refusal.status || request->to_partner ? refusal : check_terminating(request);
}
