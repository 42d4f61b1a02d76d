#include "server/call/private/emergency_rules.h"

#include <string.h>

#include "authz/call.h"
#include "db/emergencies.h"
#include "lib/base/text.h"

static struct refusal refusal_with_state(struct verdict verdict, enum indicator emergency,
					 enum indicator alert)
{
	struct refusal refusal = refusal_of(verdict);

	refusal.emergency = emergency;
	refusal.alert = alert;
	return refusal;
}

static struct refusal judge_raise(const struct emergency_requester *requester,
				  const struct mcptt_info *info, struct emergency_request *request)
{
	struct db *db = requester->context->db;
	const struct db_user *profile = requester->profile;
	/* A user whose profile has gone in mid-call may still repeat what was allowed. */
	bool repeats = profile && !*profile->mcptt_id && requester->party &&
		       requester->party->raised_emergency &&
		       requester->party->call->emergency.is_on;
	struct verdict verdict = profile && !repeats ? authz_emergency(db, profile, requester->peer)
						     : VERDICT_ALLOWED;

	if (verdict.status)
		return refusal_with_state(verdict, IND_FALSE, IND_FALSE);
	request->action = EMERGENCY_RAISE;
	request->priority = true;
	request->alert_refused = info->alert == IND_TRUE && profile &&
				 authz_alert(db, profile, requester->peer).status;
	request->alert = info->alert == IND_TRUE && !request->alert_refused ? IND_TRUE : IND_FALSE;
	if (request->alert == IND_TRUE) {
		request->passes_location = true;
		request->organization = profile ? profile->organization : info->organization;
	}
	return NO_REFUSAL;
}

/* Whether its user's emergency, if there is one, has to do with the other party of this call. */
static bool concerns_this_call(const struct participant *party)
{
	const struct db_pair *pair = db_pair_find(party->call->context->db, party->leg->user,
						  other_party(party)->leg->user);

	return party->raised_emergency || (pair && strcmp(pair->started_by, party->leg->user) == 0);
}

static struct refusal judge_cancel(const struct emergency_requester *requester,
				   const struct mcptt_info *info, struct emergency_request *request)
{
	const struct db_user *profile = requester->profile;
	struct verdict verdict = profile ? authz_cancel_emergency(profile) : VERDICT_ALLOWED;
	const struct participant *named =
		participant_find(requester->party->call, info->originated_by);
	const struct participant *other = other_party(requester->party);
	const struct participant *subject = named ? named : requester->party;

	if (!named && !participant_overrides(subject) && concerns_this_call(other))
		subject = other;
	request->alert_refused =
		info->alert == IND_FALSE && profile && authz_cancel_alert(profile).status;
	if (!verdict.status && *info->originated_by && !named)
		verdict = VERDICT(403, WARNING_NONE, "originated-by is no party to the call");
	if (!profile && subject == other && !concerns_this_call(other) &&
	    db_emergency_find(requester->context->db, other->leg->user))
		verdict =
			VERDICT(403, WARNING_NONE,
				"a partner cannot end an emergency that our user raised elsewhere");
	if (verdict.status)
		return refusal_with_state(verdict, IND_TRUE,
					  request->alert_refused ? IND_TRUE : IND_ABSENT);
	request->action = EMERGENCY_CANCEL;
	request->subject = subject;
	request->other_remains = subject->call->emergency.is_on && participant_overrides(subject) &&
				 participant_has_emergency(other_party(subject));
	request->priority &= request->other_remains;
	request->originated_by = named || request->other_remains ? subject : NULL;
	if (request->alert_refused)
		request->alert = IND_TRUE;
	else if (info->alert == IND_FALSE || !profile)
		request->alert = info->alert;
	return NO_REFUSAL;
}

/*
 * Some clients say "false" in every re-INVITE. So in an ordinary call it ends the other party's
 * state only if it names that party, and comes from a user whose right we can check.
 */
static bool has_something_to_cancel(const struct emergency_requester *requester,
				    const struct mcptt_info *info)
{
	struct db *db = requester->context->db;

	if (requester->party->call->emergency.is_on || requester->party->call->emergency.priority)
		return true;
	if (strcmp(info->originated_by, requester->peer) == 0)
		return requester->profile && db_emergency_find(db, requester->peer);
	return (requester->profile || requester->party->raised_emergency) &&
	       db_emergency_find(db, requester->user);
}

/* The caller's system decides how long the priority lasts, so a partner that has it is followed. */
static void follow_partner(const struct emergency_requester *requester,
			   const struct message *message, bool names_emergency,
			   struct emergency_request *request)
{
	bool controls = !requester->party || is_caller(requester->party);

	if (!controls || names_emergency == request->priority ||
	    !message_header(message, "Resource-Priority", 0))
		return;
	request->action = EMERGENCY_PRIORITY_ONLY;
	request->priority = names_emergency;
}

static bool is_invalid(const struct emergency_requester *requester, const struct mcptt_info *info)
{
	if (info->emergency == IND_TRUE)
		return info->imminent_peril == IND_TRUE;
	return info->imminent_peril == IND_TRUE ||
	       (info->alert == IND_TRUE && (!requester->party || info->emergency == IND_ABSENT));
}

struct refusal emergency_judge(const struct emergency_requester *requester,
			       const struct message *message, const struct bodies *bodies,
			       struct emergency_request *request)
{
	const struct mcptt_info *info = &bodies->info;
	const struct call *call = requester->party ? requester->party->call : NULL;
	bool names_emergency = message_has_priority(
		message, requester->context->config.emergency.resource_priority);
	struct refusal refusal = NO_REFUSAL;

	*request = (struct emergency_request){
		.priority = requester->party
				    ? requester->party->call->emergency.priority
				    : emergency_binds_pair(requester->context, requester->user,
							   requester->peer),
		.passes_location =
			!requester->profile ||
			db_user_allows(requester->profile, RIGHT_LOCATION_INFO_WHEN_TALKING),
	};
	if (is_invalid(requester, info))
		return REFUSAL(403, WARNING_INVALID_COMBINATION,
			       "imminent peril, or an alert without an emergency");
	if (info->emergency == IND_TRUE)
		return judge_raise(requester, info, request);
	if (call && info->emergency == IND_FALSE && has_something_to_cancel(requester, info))
		refusal = judge_cancel(requester, info, request);
	else if (!requester->profile)
		follow_partner(requester, message, names_emergency, request);
	if (refusal.status || !names_emergency || request->priority)
		return refusal;
	if (request->action == EMERGENCY_CANCEL)
		return REFUSAL(403, WARNING_NONE,
			       "a cancellation has the emergency Resource-Priority");
	/* A client cannot know that the priority of its emergency call has timed out. */
	if (!requester->profile || (call && call->emergency.is_on))
		return NO_REFUSAL;
	return REFUSAL(403, WARNING_NONE, "the emergency Resource-Priority, without an emergency");
}

const struct part *emergency_describe(const struct emergency_request *request,
				      const struct bodies *bodies, struct mcptt_info *info)
{
	if (request->action == EMERGENCY_RAISE || request->action == EMERGENCY_CANCEL) {
		info->emergency = request->action == EMERGENCY_RAISE ? IND_TRUE : IND_FALSE;
		info->alert = request->alert;
		text_copy(info->organization, sizeof(info->organization), request->organization);
	}
	if (request->originated_by)
		text_copy(info->originated_by, URI_SIZE, request->originated_by->leg->user);
	return request->passes_location && !request->alert_refused ? bodies_location(bodies) : NULL;
}
