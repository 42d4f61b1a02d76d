#include "server/call/partner_group/relaying.h"

#include <string.h>

#include "lib/base/text.h"
#include "server/call/partner_group/cdr.h"
#include "server/call/partner_group/emergency.h"
#include "server/call/partner_group/session.h"
#include "server/group/affiliation.h"

static void name_parties(const struct participant *to, struct mcptt_info *info)
{
	const struct call *call = to->call;
	const struct partner_group_call *pgcall = partner_group_call_of(call);
	const struct participant *caller = &pgcall->relay.caller;
	bool hidden = is_partner(caller) && caller->privacy && !call->emergency.is_on;

	text_copy(info->session_type, sizeof(info->session_type), group_type_names[pgcall->type]);
	text_copy(info->request_uri, URI_SIZE, to->leg->user);
	info->broadcast = pgcall->is_broadcast ? IND_TRUE : IND_ABSENT;
	if (is_partner(to)) {
		text_copy(info->calling_user_id, URI_SIZE, our_member(call)->leg->user);
		text_copy(info->client_id, URI_SIZE, pgcall->client_id);
	} else {
		text_copy(info->calling_user_id, URI_SIZE,
			  hidden ? ANONYMOUS_URI : pgcall->calling_user);
		text_copy(info->calling_group_id, URI_SIZE, call->group_id);
	}
}

/* The keys for multicast floor control are meant for the participating function alone. */
static const struct part *describe_request(const struct participant *from,
					   const struct bodies *bodies, struct mcptt_info *info)
{
	mcptt_info_drop_kept(info, "MKFC-GKTPs");
	return partner_emergency_describe(from, bodies, info);
}

/* 9.2.2.2.13. If this fails the call goes on, and the partner has affiliated the client itself. */
static void affiliate(const struct partner_group_call *pgcall)
{
	const struct call *call = &pgcall->relay.call;
	struct context *context = call->context;
	struct group_client client = { .mcptt_id = our_member(call)->leg->user };

	while ((client.binding =
			db_binding_of_user(context->db, client.mcptt_id, client.binding))) {
		if (strcmp(affiliation_client_id(context, client.binding), pgcall->client_id) ==
		    0) {
			affiliation_add_implicit(context, &client, call->group_id);
			return;
		}
	}
}

static void pass_ok(const struct participant *from, const struct message *response,
		    struct content *ok)
{
	struct partner_group_call *pgcall = partner_group_call_of(from->call);

	if (is_partner(from))
		message_copy_warnings(response, ok);
	else if (message_wants_privacy(response))
		content_header(ok, "Privacy", "id");
	if (is_partner(from) && message_has_warning(response, WARNING_INFO_PENDING))
		partner_emergency_granted_in_part(from->call);
	if (from->call->state == CALL_ESTABLISHED)
		return;
	if (is_partner(from))
		partner_session_take(pgcall, response);
	if (pgcall->affiliates)
		affiliate(pgcall);
	partner_emergency_apply(other_party(from));
}

static struct refusal check_reinvite(struct participant *from, const struct message *request UNUSED,
				     const struct bodies *bodies, struct reinvite_ruling *ruling)
{
	const struct call *call = from->call;
	const struct config_emergency *config = &call->context->config.emergency;
	struct refusal refusal = partner_emergency_check(from, bodies);
	struct emergency_indication change = partner_group_call_of(call)->ruling.change;
	enum group_state state = partner_emergency_next_state(call);

	ruling->concerns_other = indication_is_set(change);
	ruling->may_take_floor = !is_partner(from) && indication_raises(change) &&
				 (change.emergency == IND_TRUE || !from->receive_only);
	if (state != GROUP_NORMAL)
		ruling->resource_priority = state == GROUP_IN_PERIL
						    ? config->imminent_peril_resource_priority
						    : config->resource_priority;
	return refusal;
}

const struct relay_ops partner_group_relay_ops = {
	.name_parties = name_parties,
	.describe_request = describe_request,
	.pass_ok = pass_ok,
	.established = partner_group_cdr_established,
	.check_reinvite = check_reinvite,
	.reinvite_accepted = partner_emergency_apply,
};
