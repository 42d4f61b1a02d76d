#include "server/call/group/inquiry.h"

#include "lib/base/text.h"
#include "server/call/group/checks.h"
#include "server/call/group/start.h"

static struct verdict check_client(struct initial_invite *invite, const struct db_binding *binding)
{
	struct group_request request = { .invite = invite,
					 .client = { invite->caller_id, binding, NULL } };
	struct refusal refusal = NO_REFUSAL;

	if (!invite->from_partner)
		refusal = refusal_of(authz_caller(invite->context->db, binding, &request.caller));
	if (!refusal.status)
		refusal = group_check_call_limit(&request);
	if (!refusal.status)
		refusal = group_check_member(&request);
	if (!refusal.status)
		refusal = group_check_place(&request);
	if (!refusal.status && !request.running && request.group->type == GROUP_PREARRANGED)
		refusal = start_check_affiliated(invite->context, request.group);
	if (refusal.status)
		return VERDICT(refusal.status, refusal.warning, refusal.reason);
	return VERDICT(0, WARNING_NONE,
		       request.running ? "the member may join the running call"
				       : "the member may start a call");
}

struct verdict group_inquire(struct calls *calls, const char *caller_id, bool from_partner,
			     const struct group *group, bool emergency)
{
	struct initial_invite invite = { .calls = calls,
					 .context = calls->context,
					 .from_partner = from_partner,
					 .is_emergency = emergency,
					 .asks_priority = emergency };
	struct db *db = calls->context->db;
	const struct db_binding *binding =
		from_partner ? NULL : db_binding_of_user(db, caller_id, NULL);
	struct mcptt_info *info = &invite.bodies.info;

	text_copy(invite.caller_id, URI_SIZE, caller_id);
	text_copy(invite.group_id, URI_SIZE, group->group_id);
	text_copy(info->session_type, sizeof(info->session_type), group_type_names[group->type]);
	if (emergency)
		info->emergency = IND_TRUE;

	struct verdict verdict = check_client(&invite, binding);

	while (verdict.status && binding &&
	       (binding = db_binding_of_user(db, caller_id, binding))) {
		struct verdict other = check_client(&invite, binding);

		if (!other.status)
			return other;
	}
	return verdict;
}
