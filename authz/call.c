#include "authz/call.h"

#include <errno.h>
#include <string.h>

#include "db/calls.h"

#define STORE_UNREADABLE VERDICT(500, WARNING_NONE, "the user store cannot be read")

const struct db_binding *authz_find_caller(struct db *db, const char *public_id,
					   const char *client_id, const struct addr *source)
{
	const struct db_binding *latest = db_binding_of_public_id(db, public_id, NULL);
	const struct db_binding *binding;

	for (binding = latest; binding && client_id && *client_id;
	     binding = db_binding_of_public_id(db, public_id, binding))
		if (strcmp(binding->client_id, client_id) == 0)
			return binding;
	for (binding = latest; binding && source;
	     binding = db_binding_of_public_id(db, public_id, binding))
		if (addr_equal(&binding->source, source))
			return binding;
	return latest;
}

static struct verdict check_list(struct db *db, const struct db_user *user, enum db_list list,
				 const char *other, struct verdict refusal)
{
	int err = db_user_list_admits(db, user, list, other);

	if (err)
		return err == ENOENT ? refusal : STORE_UNREADABLE;
	return VERDICT_ALLOWED;
}

static bool is_over_limit(struct db *db, const struct authz_call *call, struct authz_party *party)
{
	party->at_max_calls = db_call_count(db, party->user.mcptt_id) >= party->user.max_calls;
	return party->at_max_calls && !call->emergency;
}

static struct verdict check_request(struct db *db, const struct db_user *user,
				    const struct authz_call *call)
{
	struct verdict verdict = VERDICT_ALLOWED;

	if (!call->callee)
		return VERDICT(403, WARNING_NO_CALLED_PARTY,
			       "the request does not name exactly one callee");
	if (!db_user_allows(user, RIGHT_PRIVATE_CALL))
		return VERDICT(403, WARNING_NO_PRIVATE_CALLS,
			       "the caller lacks allow.private_call");
	if (call->mode == AUTHZ_MODE_AUTOMATIC &&
	    !db_user_allows(user, RIGHT_AUTOMATIC_COMMENCEMENT))
		return VERDICT(403, WARNING_NO_AUTOMATIC_COMMENCEMENT,
			       "the caller lacks allow.automatic_commencement");
	if (call->mode == AUTHZ_MODE_MANUAL && !db_user_allows(user, RIGHT_MANUAL_COMMENCEMENT))
		return VERDICT(403, WARNING_NO_MANUAL_COMMENCEMENT,
			       "the caller lacks allow.manual_commencement");
	if (!db_user_allows(user, RIGHT_PRIVATE_CALL_TO_ANY_USER))
		verdict = check_list(db, user, DB_LIST_MAY_CALL, call->callee,
				     VERDICT(403, WARNING_NOT_THIS_CALLEE,
					     "the callee is not in the caller's may_call"));
	if (verdict.status)
		return verdict;
	if (call->no_codec)
		return VERDICT(488, WARNING_NONE, "the offer has no speech codec of media.codecs");
	if (call->forced && !db_user_allows(user, RIGHT_FORCE_AUTO_ANSWER))
		return VERDICT(403, WARNING_NO_FORCED_ANSWER,
			       "the caller lacks allow.force_auto_answer");
	return verdict;
}

struct verdict authz_caller(struct db *db, const struct db_binding *binding,
			    struct authz_party *caller)
{
	int err;

	*caller = (struct authz_party){ .binding = binding };
	if (!binding)
		return VERDICT(404, WARNING_USER_UNKNOWN, "the caller is not registered");
	if ((err = db_user_find(db, binding->mcptt_id, &caller->user)) != 0)
		return err == ENOENT
			       ? VERDICT(404, WARNING_USER_UNKNOWN, "the caller has no profile")
			       : STORE_UNREADABLE;
	if (!caller->user.enabled)
		return VERDICT(404, WARNING_USER_UNKNOWN, "the caller's profile is not enabled");
	return VERDICT_ALLOWED;
}

struct verdict authz_originating(struct db *db, const struct db_binding *binding,
				 const struct authz_call *call, struct authz_party *caller)
{
	struct verdict verdict = authz_caller(db, binding, caller);

	if (!verdict.status)
		verdict = check_request(db, &caller->user, call);
	if (!verdict.status && is_over_limit(db, call, caller))
		return VERDICT(486, WARNING_MAX_CALLS, "the caller is at max_calls");
	return verdict;
}

bool authz_is_set_to_automatic(const struct authz_party *callee)
{
	if (callee->binding->published_mode != DB_PUBLISHED_NONE)
		return callee->binding->published_mode == DB_PUBLISHED_AUTOMATIC;
	return callee->user.answer_mode == PROFILE_ANSWER_AUTOMATIC;
}

/* TS 24.379 11.1.1.3.2: the request decides, and without a mode in it the callee's setting. */
static bool answers_automatically(const struct authz_call *call, const struct authz_party *callee)
{
	if (call->forced || call->mode != AUTHZ_MODE_NONE)
		return call->forced || call->mode == AUTHZ_MODE_AUTOMATIC;
	return authz_is_set_to_automatic(callee);
}

static const char *why_unknown(const struct authz_call *call)
{
	char host[URI_SIZE];

	if (call->callee && call->domain && *uri_host(host, call->callee) &&
	    strcmp(host, call->domain) != 0)
		return "the callee's domain is neither ours nor a partner's";
	return "the callee has no profile";
}

struct verdict authz_terminating(struct db *db, const char *caller_id,
				 const struct authz_call *call, struct authz_party *callee)
{
	const struct db_user *user = &callee->user;
	struct verdict verdict = VERDICT_ALLOWED;
	int err;

	*callee = (struct authz_party){ 0 };
	if ((err = call->callee ? db_user_find(db, call->callee, &callee->user) : ENOENT) != 0)
		return err == ENOENT ? VERDICT(404, WARNING_NONE, why_unknown(call))
				     : STORE_UNREADABLE;
	if (!user->enabled)
		return VERDICT(404, WARNING_NONE, "the callee's profile is not enabled");
	if (!(callee->binding = db_binding_choose(db, user->mcptt_id, user->designated_device)))
		return VERDICT(480, WARNING_NO_SERVICE_SETTINGS, "the callee is not registered");
	if (!db_user_allows(user, RIGHT_PRIVATE_CALL_PARTICIPATION))
		return VERDICT(403, WARNING_MAY_NOT_BE_CALLED,
			       "the callee lacks allow.private_call_participation");
	if (!db_user_allows(user, RIGHT_TO_RECEIVE_PRIVATE_CALL_FROM_ANY_USER))
		verdict = check_list(db, user, DB_LIST_MAY_BE_CALLED_BY, caller_id,
				     VERDICT(403, WARNING_NOT_THIS_CALLER,
					     "the caller is not in the callee's may_be_called_by"));
	if (!verdict.status && is_over_limit(db, call, callee))
		return VERDICT(486, WARNING_NONE, "the callee is at max_calls");
	callee->automatic = answers_automatically(call, callee);
	return verdict;
}

static struct verdict check_right(const struct db_user *user, enum right right, const char *reason)
{
	return user->enabled && db_user_allows(user, right) ? VERDICT_ALLOWED
							    : VERDICT(403, WARNING_NONE, reason);
}

struct verdict authz_emergency(struct db *db, const struct db_user *user, const char *peer)
{
	struct verdict verdict = check_right(user, RIGHT_EMERGENCY_PRIVATE_CALL,
					     "the user lacks allow.emergency_private_call");

	if (verdict.status)
		return verdict;
	return check_list(db, user, DB_LIST_EMERGENCY_RECIPIENTS, peer,
			  VERDICT(403, WARNING_NONE,
				  "the other party is not in the user's emergency_recipients"));
}

struct verdict authz_alert(struct db *db, const struct db_user *user, const char *peer)
{
	struct verdict verdict = check_right(user, RIGHT_ACTIVATE_EMERGENCY_ALERT,
					     "the user lacks allow.activate_emergency_alert");

	if (verdict.status)
		return verdict;
	return check_list(db, user, DB_LIST_ALERT_RECIPIENTS, peer,
			  VERDICT(403, WARNING_NONE,
				  "the other party is not in the user's alert_recipients"));
}

struct verdict authz_cancel_emergency(const struct db_user *user)
{
	return check_right(user, RIGHT_CANCEL_PRIVATE_EMERGENCY_CALL,
			   "the user lacks allow.cancel_private_emergency_call");
}

struct verdict authz_cancel_alert(const struct db_user *user)
{
	return check_right(user, RIGHT_CANCEL_EMERGENCY_ALERT,
			   "the user lacks allow.cancel_emergency_alert");
}
