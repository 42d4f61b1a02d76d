/* Takes an initial INVITE through admission and the roles. */
#include "server/call/invitation.h"

#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/sip/headers.h"
#include "server/access/sender.h"
#include "server/call/codecs.h"
#include "server/call/record.h"
#include "server/common/overload.h"
#include "server/common/tracing.h"

/* Why only an emergency call is taken now, or NULL. */
static const char *reason_to_shed(struct context *context, const struct message *invite)
{
	if (context->state == SERVER_DRAINING)
		return "the server is draining";

	struct stack_load load = stack_load(context->stack, &invite->source);

	return overload_check(context->overload, &context->config.overload, &load, clock_mono_ms());
}

static void read_request(struct invitation *invitation)
{
	const char *mode = message_header(invitation->message, "Answer-Mode", 0);
	const struct bodies *bodies = &invitation->bodies;
	struct authz_call *asked = &invitation->asked;

	if (header_value_is(mode, "Auto"))
		asked->mode = AUTHZ_MODE_AUTOMATIC;
	else if (header_value_is(mode, "Manual"))
		asked->mode = AUTHZ_MODE_MANUAL;
	asked->forced =
		header_value_is(message_header(invitation->message, "Priv-Answer-Mode", 0), "Auto");
	asked->emergency = bodies->info.emergency == IND_TRUE;
	asked->no_codec =
		bodies->sdp &&
		!codecs_any_allowed(bodies->sdp, &invitation->context->config.media.codecs);
}

static struct refusal check_form(const struct invitation *invitation)
{
	const char *session_type = invitation->bodies.info.session_type;
	struct refusal refusal = sender_check_request_uri(invitation->context, invitation->message);

	if (refusal.status)
		return refusal;
	if (message_max_forwards(invitation->message) == 0)
		return REFUSAL(483, WARNING_NONE, "Max-Forwards is 0");
	if (*session_type && strcmp(session_type, "private") != 0)
		return REFUSAL(403, WARNING_NOT_ALLOWED, "the session type is not private");
	return NO_REFUSAL;
}

static bool is_within_rate(const struct invitation *invitation)
{
	struct context *context = invitation->context;
	const char *user =
		invitation->from_partner ? invitation->caller_id : invitation->identities.uri[0];

	return overload_admits(context->overload, &context->config.overload, user,
			       invitation->asked.emergency ? CLASS_EMERGENCY : CLASS_CALL,
			       invitation->received_us);
}

/* Refusals up to here leave no transaction behind, so a flood of them costs no memory. */
static struct refusal admit(struct invitation *invitation, const char *shed)
{
	struct refusal unreadable = bodies_read(&invitation->bodies, invitation->message);
	struct refusal refusal = NO_REFUSAL;

	read_request(invitation);
	if (shed && !invitation->asked.emergency)
		return REFUSAL_BUSY(shed);
	if (invitation->from_partner && unreadable.status)
		return unreadable;
	if (invitation->from_partner)
		refusal = terminating_identify(invitation);
	if (refusal.status)
		return refusal;
	if (!is_within_rate(invitation))
		return REFUSAL(503, WARNING_NONE,
			       "the caller is over overload.user_requests_per_s");
	if (request_keep(invitation->request) != 0) {
		invitation->request = NULL;
		return REFUSAL_NO_MEMORY;
	}
	return unreadable.status ? unreadable : check_form(invitation);
}

static struct refusal pass_roles(struct invitation *invitation)
{
	struct refusal refusal;

	if (invitation->from_partner)
		refusal = controlling_check_session(invitation);
	else if (!(refusal = originating_check(invitation)).status)
		refusal = controlling_check(invitation);
	if (!refusal.status && !invitation->to_partner)
		refusal = terminating_check(invitation);
	return refusal.status ? refusal : setup_start(invitation);
}

/* The best name that there is for a caller whom no check has named yet. */
static const char *caller_name(struct invitation *invitation)
{
	const struct db_binding *binding;

	if (*invitation->caller_id)
		return invitation->caller_id;
	if (!invitation->identities.count)
		return message_from(invitation->message, invitation->caller_id)
			       ? invitation->caller_id
			       : NULL;
	binding = db_binding_of_public_id(invitation->context->db, invitation->identities.uri[0],
					  NULL);
	return binding ? binding->mcptt_id : invitation->identities.uri[0];
}

static void refuse(struct calls *calls, struct invitation *invitation, struct refusal refusal)
{
	const char *caller = caller_name(invitation);
	struct content content = { 0 };

	record_refused(calls,
		       &(struct refused_call){ invitation->id, caller, invitation->callee_id,
					       invitation->asked.emergency, invitation->message,
					       false },
		       &refusal);
	if (tracing_is_on(calls->context, caller) ||
	    tracing_is_on(calls->context, invitation->callee_id))
		request_trace(invitation->request, invitation->id);
	refusal_describe(&refusal, &calls->context->config, &content);
	request_reply(invitation->request, refusal.status, refusal.phrase, &content);
	content_free(&content);
}

void calls_take_invite(struct calls *calls, struct request *invite)
{
	struct context *context = calls->context;
	struct invitation invitation = { .calls = calls,
					 .context = context,
					 .request = invite,
					 .message = request_message(invite),
					 .received_us = clock_mono_us() };
	const char *shed = reason_to_shed(context, invitation.message);
	struct refusal refusal;

	random_token(invitation.id, sizeof(invitation.id));
	invitation.from_partner = sender_poses_as_partner(&context->config, invitation.message);
	if (context->state == SERVER_STOPPING)
		refusal = REFUSAL_BUSY("the server is stopping");
	else if (shed && !bodies_may_tell_of_emergency(invitation.message))
		refusal = REFUSAL_BUSY(shed);
	else if (!invitation.from_partner &&
		 !sender_identify(context, invite, &invitation.identities, NULL))
		return;
	else if (!(refusal = admit(&invitation, shed)).status)
		refusal = pass_roles(&invitation);
	if (refusal.status && invitation.request)
		refuse(calls, &invitation, refusal);
	bodies_free(&invitation.bodies);
}

bool calls_shed_invite(struct calls *calls, const struct message *invite, struct content *refusal)
{
	struct context *context = calls->context;
	char id[CALL_ID_SIZE];
	char caller[URI_SIZE];

	/* Only the parsed request shows whether its user is traced. */
	if (table_count(&context->traced_users))
		return false;

	const struct refusal busy = REFUSAL_BUSY(reason_to_shed(context, invite));

	if (!busy.reason)
		return false;
	random_token(id, sizeof(id));
	record_refused(
		calls,
		&(struct refused_call){ .id = id,
					.caller = message_from(invite, caller) ? caller : NULL,
					.callee = "",
					.invite = invite },
		&busy);
	refusal_describe(&busy, &context->config, refusal);
	return true;
}
