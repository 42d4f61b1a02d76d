/* What a request may do about an emergency (TS 24.379 6.3.3.1.13 to 6.3.3.1.19). */
#include <string.h>
#include <strings.h>

#include "authz/call.h"
#include "db/emergencies.h"
#include "lib/base/text.h"
#include "lib/wire/location.h"
#include "server/call/emergency.h"

/* RFC 4412 3.1: any number of headers, each a list. */
static bool names_priority(const struct message *message, const char *value)
{
	const char *list;

	for (size_t i = 0; (list = message_header(message, "Resource-Priority", i)) != NULL; i++) {
		while (*(list += strspn(list, ", \t\r\n"))) {
			size_t len = strcspn(list, ", \t\r\n");

			if (len == strlen(value) && strncasecmp(list, value, len) == 0)
				return true;
			list += len;
		}
	}
	return false;
}

static struct refusal refusal_with_state(struct verdict verdict, enum indicator emergency,
					 enum indicator alert)
{
	struct refusal refusal = refusal_of(verdict);

	refusal.emergency = emergency;
	refusal.alert = alert;
	return refusal;
}

static struct refusal judge_raise(const struct emergency_asker *asker,
				  const struct mcptt_info *info, struct emergency_request *request)
{
	struct db *db = asker->context->db;
	const struct db_user *profile = asker->profile;
	/* A user whose profile has gone in mid-call may still repeat what was allowed. */
	bool repeats = profile && !*profile->mcptt_id && asker->leg && asker->leg->raised &&
		       asker->leg->call->emergency;
	struct verdict verdict =
		profile && !repeats ? authz_emergency(db, profile, asker->peer) : VERDICT_ALLOWED;

	if (verdict.status)
		return refusal_with_state(verdict, IND_FALSE, IND_FALSE);
	request->action = EMERGENCY_RAISE;
	request->priority = true;
	request->alert_refused =
		info->alert == IND_TRUE && profile && authz_alert(db, profile, asker->peer).status;
	request->alert = info->alert == IND_TRUE && !request->alert_refused ? IND_TRUE : IND_FALSE;
	if (request->alert == IND_TRUE) {
		request->passes_location = true;
		request->organization = profile ? profile->organization : info->organization;
	}
	return NO_REFUSAL;
}

/* Whether its user's emergency, if there is one, has to do with the other party of this call. */
static bool concerns_this_call(const struct leg *leg)
{
	const struct db_pair *pair =
		db_pair_find(leg->call->context->db, leg->user, leg_other(leg)->user);

	return leg->raised || (pair && strcmp(pair->started_by, leg->user) == 0);
}

static struct refusal judge_cancel(const struct emergency_asker *asker,
				   const struct mcptt_info *info, struct emergency_request *request)
{
	const struct db_user *profile = asker->profile;
	struct verdict verdict = profile ? authz_cancel_emergency(profile) : VERDICT_ALLOWED;
	const struct leg *named = call_leg_of(asker->leg->call, info->originated_by);
	const struct leg *other = leg_other(asker->leg);
	const struct leg *subject = named ? named : asker->leg;

	if (!named && !emergency_overrides(subject) && concerns_this_call(other))
		subject = other;
	request->alert_refused =
		info->alert == IND_FALSE && profile && authz_cancel_alert(profile).status;
	if (!verdict.status && *info->originated_by && !named)
		verdict = VERDICT(403, WARNING_NONE, "originated-by is no party to the call");
	if (!profile && subject == other && !concerns_this_call(other) &&
	    db_emergency_find(asker->context->db, other->user))
		verdict =
			VERDICT(403, WARNING_NONE,
				"a partner cannot end an emergency that our user raised elsewhere");
	if (verdict.status)
		return refusal_with_state(verdict, IND_TRUE,
					  request->alert_refused ? IND_TRUE : IND_ABSENT);
	request->action = EMERGENCY_CANCEL;
	request->subject = subject->side;
	request->other_remains = subject->call->emergency && emergency_overrides(subject) &&
				 emergency_is_of(leg_other(subject));
	request->priority &= request->other_remains;
	request->originated_by = named || request->other_remains ? subject->side : NEITHER;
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
static bool has_something_to_cancel(const struct emergency_asker *asker,
				    const struct mcptt_info *info)
{
	struct db *db = asker->context->db;

	if (asker->leg->call->emergency || asker->leg->call->priority)
		return true;
	if (strcmp(info->originated_by, asker->peer) == 0)
		return asker->profile && db_emergency_find(db, asker->peer);
	return (asker->profile || asker->leg->raised) && db_emergency_find(db, asker->user);
}

/* The caller's system decides how long the priority lasts, so a partner that has it is followed. */
static void follow_partner(const struct emergency_asker *asker, const struct message *message,
			   bool names_emergency, struct emergency_request *request)
{
	bool controls = !asker->leg || asker->leg->side == CALLER;

	if (!controls || names_emergency == request->priority ||
	    !message_header(message, "Resource-Priority", 0))
		return;
	request->action = EMERGENCY_PRIORITY_ONLY;
	request->priority = names_emergency;
}

static bool is_invalid(const struct emergency_asker *asker, const struct mcptt_info *info)
{
	if (info->emergency == IND_TRUE)
		return info->imminent_peril == IND_TRUE;
	return info->imminent_peril == IND_TRUE ||
	       (info->alert == IND_TRUE && (!asker->leg || info->emergency == IND_ABSENT));
}

struct refusal emergency_judge(const struct emergency_asker *asker, const struct message *message,
			       const struct bodies *bodies, struct emergency_request *request)
{
	const struct mcptt_info *info = &bodies->info;
	const struct call *call = asker->leg ? asker->leg->call : NULL;
	bool names_emergency =
		names_priority(message, asker->context->config.emergency.resource_priority);
	struct refusal refusal = NO_REFUSAL;

	*request = (struct emergency_request){
		.priority =
			asker->leg ? asker->leg->call->priority
				   : emergency_binds_pair(asker->context, asker->user, asker->peer),
		.originated_by = NEITHER,
		.passes_location = !asker->profile ||
				   db_user_allows(asker->profile, RIGHT_LOCATION_INFO_WHEN_TALKING),
	};
	if (is_invalid(asker, info))
		return REFUSAL(403, WARNING_INVALID_COMBINATION,
			       "imminent peril, or an alert without an emergency");
	if (info->emergency == IND_TRUE)
		return judge_raise(asker, info, request);
	if (call && info->emergency == IND_FALSE && has_something_to_cancel(asker, info))
		refusal = judge_cancel(asker, info, request);
	else if (!asker->profile)
		follow_partner(asker, message, names_emergency, request);
	if (refusal.status || !names_emergency || request->priority)
		return refusal;
	if (request->action == EMERGENCY_CANCEL)
		return REFUSAL(403, WARNING_NONE,
			       "a cancellation has the emergency Resource-Priority");
	/* A client cannot know that the priority of its emergency call has timed out. */
	if (!asker->profile || (call && call->emergency))
		return NO_REFUSAL;
	return REFUSAL(403, WARNING_NONE, "the emergency Resource-Priority, without an emergency");
}

/* A location that cannot be read is left out: it is no reason to refuse a call. */
const struct part *emergency_describe(const struct leg *from,
				      const struct emergency_request *request,
				      const struct bodies *bodies, struct mcptt_info *info)
{
	const struct part *location = multipart_find(&bodies->parts, TYPE_LOCATION);
	bool encrypted = false;

	if (request->action == EMERGENCY_RAISE || request->action == EMERGENCY_CANCEL) {
		info->emergency = request->action == EMERGENCY_RAISE ? IND_TRUE : IND_FALSE;
		info->alert = request->alert;
		text_copy(info->organization, sizeof(info->organization), request->organization);
	}
	if (request->originated_by != NEITHER)
		text_copy(info->originated_by, URI_SIZE,
			  from->call->legs[request->originated_by].user);
	if (!location || !request->passes_location || request->alert_refused ||
	    location_check(&encrypted, location->body, location->len) || encrypted)
		return NULL;
	return location;
}
