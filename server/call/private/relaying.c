#include "server/call/private/relaying.h"

#include "lib/base/text.h"
#include "server/call/emergency.h"
#include "server/call/private/cdr.h"
#include "server/call/private/emergency_rules.h"

static void name_parties(const struct participant *to, struct mcptt_info *info)
{
	const struct participant *other = other_party(to);
	/* A partner needs the name for its own checks, and hides it from its client. */
	bool hidden = participant_is_anonymous(other) && to->leg->peer != PEER_PARTNER;

	text_copy(info->session_type, sizeof(info->session_type), PRIVATE_SESSION_TYPE);
	text_copy(info->request_uri, URI_SIZE, to->leg->user);
	text_copy(info->called_party_id, URI_SIZE, to->leg->user);
	text_copy(info->calling_user_id, URI_SIZE, hidden ? ANONYMOUS_URI : other->leg->user);
}

int relaying_keep_request(struct private_call *pcall, const struct emergency_request *request)
{
	int err = text_replace(&pcall->organization, request->organization);

	pcall->request = *request;
	pcall->request.organization = pcall->organization;
	return err;
}

static const struct part *describe_request(const struct participant *from,
					   const struct bodies *bodies, struct mcptt_info *info)
{
	return emergency_describe(&private_call_of(from->call)->request, bodies, info);
}

static void pass_ok(const struct participant *from, const struct message *response,
		    struct content *ok UNUSED)
{
	if (from->call->state == CALL_ESTABLISHED && from->leg->peer == PEER_PARTNER &&
	    message_warning_code(response) == WARNING_INFO_PENDING)
		leg_warn_of_info(other_party(from)->leg);
}

static void record_emergency(struct participant *from, const struct emergency_request *request)
{
	struct user_emergency raised = { .call_id = from->call->id,
					 .user = from->leg->user,
					 .peer = other_party(from)->leg->user,
					 .alert = request->alert == IND_TRUE,
					 .participant = from };

	if (request->action == EMERGENCY_RAISE)
		user_emergency_raise(from->call->calls, &raised);
}

static struct refusal check_reinvite(struct participant *from, const struct message *message,
				     const struct bodies *bodies, struct reinvite_ruling *ruling)
{
	struct leg *leg = from->leg;
	struct emergency_requester requester = { leg->context, leg->user, NULL,
						 other_party(from)->leg->user, from };
	struct emergency_request request;
	struct db_user profile;

	if (leg->peer != PEER_PARTNER) {
		/* A profile that cannot be read has no rights. */
		if (db_user_find(leg->context->db, leg->user, &profile) != 0)
			profile = (struct db_user){ 0 };
		requester.profile = &profile;
	}

	struct refusal refusal = emergency_judge(&requester, message, bodies, &request);

	if (refusal.status)
		return refusal;
	*ruling = (struct reinvite_ruling){ .concerns_other = request.action != EMERGENCY_NONE,
					    .priority = request.priority,
					    .may_take_floor = request.action == EMERGENCY_RAISE };
	record_emergency(from, &request);
	return relaying_keep_request(private_call_of(from->call), &request) ? REFUSAL_NO_MEMORY
									    : NO_REFUSAL;
}

static void reinvite_accepted(struct participant *from)
{
	emergency_apply(from, &private_call_of(from->call)->request);
}

static void describe_own_reinvite(const struct participant *to, struct mcptt_info *info)
{
	const struct participant *cancelled_for = private_call_of(to->call)->cancelled_for;

	if (info->emergency == IND_FALSE && cancelled_for)
		text_copy(info->originated_by, URI_SIZE, cancelled_for->leg->user);
}

const struct relay_ops private_relay_ops = {
	.name_parties = name_parties,
	.describe_request = describe_request,
	.pass_ok = pass_ok,
	.established = private_cdr_established,
	.check_reinvite = check_reinvite,
	.reinvite_accepted = reinvite_accepted,
	.describe_own_reinvite = describe_own_reinvite,
};
