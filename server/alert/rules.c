#include "server/alert/rules.h"

/* Each check gives the reason for a 403, or NULL. */

static const char *check_user(const struct group_requester *requester, enum right right,
			      const char *reason)
{
	const struct db_user *profile = requester->profile;

	return !profile || (profile->enabled && db_user_allows(profile, right)) ? NULL : reason;
}

static const char *check_group(const struct group_requester *requester, enum group_right right,
			       const char *reason)
{
	return !requester->group || group_allows(requester->group, right) ? NULL : reason;
}

static const char *either(const char *first, const char *second)
{
	return first ? first : second;
}

static const char *check_emergency(const struct group_requester *requester)
{
	return either(check_user(requester, RIGHT_EMERGENCY_GROUP_CALL,
				 "the user lacks allow.emergency_group_call"),
		      check_group(requester, GROUP_ALLOW_EMERGENCY_CALL,
				  "the group lacks allow.emergency_call"));
}

static const char *check_peril(const struct group_requester *requester)
{
	return either(check_user(requester, RIGHT_IMMINENT_PERIL_CALL,
				 "the user lacks allow.imminent_peril_call"),
		      check_group(requester, GROUP_ALLOW_IMMINENT_PERIL_CALL,
				  "the group lacks allow.imminent_peril_call"));
}

static const char *check_alert(const struct group_requester *requester)
{
	if (requester->group && requester->group->preconfigured_only)
		return "the group is for preconfigured use only";
	return either(check_user(requester, RIGHT_ACTIVATE_EMERGENCY_ALERT,
				 "the user lacks allow.activate_emergency_alert"),
		      check_group(requester, GROUP_ALLOW_EMERGENCY_ALERT,
				  "the group lacks allow.emergency_alert"));
}

static const char *check_partner_cancels_its_own(const struct group_requester *requester)
{
	return !requester->profile && requester->others_declared
		       ? "a partner cannot cancel what another system's user has declared"
		       : NULL;
}

static const char *check_cancel_emergency(const struct group_requester *requester)
{
	const char *reason = either(check_user(requester, RIGHT_CANCEL_GROUP_EMERGENCY,
					       "the user lacks allow.cancel_group_emergency"),
				    check_partner_cancels_its_own(requester));

	return either(reason, requester->other_declarer_talks
				      ? "another user in an emergency is talking"
				      : NULL);
}

static const char *check_cancel_peril(const struct group_requester *requester)
{
	return either(check_user(requester, RIGHT_CANCEL_IMMINENT_PERIL,
				 "the user lacks allow.cancel_imminent_peril"),
		      check_partner_cancels_its_own(requester));
}

static const char *check_cancel_alert(const struct group_requester *requester,
				      const struct mcptt_info *info)
{
	if (!requester->profile &&
	    !uri_same_host(requester->user, rules_alerting_user(requester->user, info)))
		return "a partner cannot cancel the alert of another system's user";
	return check_user(requester, RIGHT_CANCEL_EMERGENCY_ALERT,
			  "the user lacks allow.cancel_emergency_alert");
}

const char *rules_alerting_user(const char *sender, const struct mcptt_info *info)
{
	return info->alert == IND_FALSE && *info->originated_by ? info->originated_by : sender;
}

static struct refusal forbid(const char *reason, struct emergency_indication state)
{
	return (struct refusal){ .status = 403,
				 .reason = reason,
				 .emergency = state.emergency,
				 .alert = state.alert,
				 .imminent_peril = state.imminent_peril };
}

/* Grants what one indicator asks, or else notes that its opposite holds. Returns `reason`. */
static const char *decide(enum indicator asked, const char *reason, enum indicator *change,
			  enum indicator *denied)
{
	if (reason)
		*denied = asked == IND_TRUE ? IND_FALSE : IND_TRUE;
	else
		*change = asked;
	return reason;
}

#define DECIDE(ruling, member, asked, reason)                                                      \
	decide(asked, reason, &(ruling)->change.member, &(ruling)->denied.member)

static struct refusal judge_emergency(const struct group_requester *requester,
				      const struct mcptt_info *info, struct group_ruling *ruling)
{
	const char *reason = check_emergency(requester);

	if (reason)
		return forbid(reason, (struct emergency_indication){ .emergency = IND_FALSE,
								     .alert = IND_FALSE });
	ruling->change.emergency = IND_TRUE;
	if (info->alert == IND_TRUE && DECIDE(ruling, alert, IND_TRUE, check_alert(requester)))
		ruling->denied.emergency = IND_TRUE;
	return NO_REFUSAL;
}

static struct refusal judge_peril(const struct group_requester *requester,
				  struct group_ruling *ruling)
{
	const char *reason = check_peril(requester);

	if (reason)
		return forbid(reason, (struct emergency_indication){ .imminent_peril = IND_FALSE });
	if (requester->state == GROUP_IN_EMERGENCY)
		ruling->denied = (struct emergency_indication){ .emergency = IND_TRUE,
								.imminent_peril = IND_FALSE };
	else
		ruling->change.imminent_peril = IND_TRUE;
	return NO_REFUSAL;
}

/* Some clients say "false" in every request, so it counts only against the state that holds. */
static const char *judge_cancel(const struct group_requester *requester,
				const struct mcptt_info *info, struct group_ruling *ruling)
{
	if (info->emergency == IND_FALSE && requester->state == GROUP_IN_EMERGENCY)
		return DECIDE(ruling, emergency, IND_FALSE, check_cancel_emergency(requester));
	if (info->imminent_peril == IND_FALSE && requester->state == GROUP_IN_PERIL)
		return DECIDE(ruling, imminent_peril, IND_FALSE, check_cancel_peril(requester));
	return NULL;
}

/* The schema allows no other indicator beside imminent peril, but MCOP adds alert-ind false. */
static bool is_invalid(const struct group_requester *requester, const struct mcptt_info *info)
{
	if (info->imminent_peril == IND_TRUE)
		return info->emergency == IND_TRUE || info->alert == IND_TRUE;
	return info->alert == IND_TRUE && info->emergency != IND_TRUE &&
	       !(requester->in_call && info->emergency == IND_FALSE);
}

struct refusal rules_judge_invite(const struct group_requester *requester,
				  const struct mcptt_info *info, struct group_ruling *ruling)
{
	*ruling = (struct group_ruling){ 0 };
	if (is_invalid(requester, info))
		return REFUSAL(403, WARNING_INVALID_COMBINATION,
			       "an alert without an emergency, or imminent peril with either");
	if (info->emergency == IND_TRUE)
		return judge_emergency(requester, info, ruling);
	if (info->imminent_peril == IND_TRUE)
		return judge_peril(requester, ruling);

	const char *reason = requester->in_call ? judge_cancel(requester, info, ruling) : NULL;

	if (info->alert == IND_FALSE && (ruling->change.emergency || ruling->denied.emergency))
		DECIDE(ruling, alert, IND_FALSE, check_cancel_alert(requester, info));
	if (reason)
		return forbid(reason, ruling->denied);
	if (requester->names_emergency_priority && requester->group &&
	    requester->state != GROUP_IN_EMERGENCY)
		return REFUSAL(403, WARNING_NONE,
			       "the emergency Resource-Priority, without an emergency");
	return NO_REFUSAL;
}

/* Of a cancellation in two parts, the one that is allowed goes ahead (12.1.3.2). */
struct refusal rules_judge_message(const struct group_requester *requester,
				   const struct mcptt_info *info, struct group_ruling *ruling)
{
	const struct emergency_indication *change = &ruling->change;
	const char *reason = NULL;

	*ruling = (struct group_ruling){ 0 };
	if (info->alert == IND_TRUE && requester->group && requester->group->preconfigured_only)
		return REFUSAL(403, WARNING_NO_ALERT_ON_PRECONFIGURED, check_alert(requester));
	if (info->alert != IND_TRUE &&
	    (info->emergency == IND_TRUE || info->imminent_peril == IND_TRUE))
		return REFUSAL(403, WARNING_INVALID_COMBINATION,
			       "only a call can declare an emergency or imminent peril");
	if (info->alert == IND_TRUE)
		reason = DECIDE(ruling, alert, IND_TRUE, check_alert(requester));
	else if (info->alert == IND_FALSE)
		reason = DECIDE(ruling, alert, IND_FALSE, check_cancel_alert(requester, info));
	if (info->alert != IND_TRUE)
		reason = either(reason, judge_cancel(requester, info, ruling));
	if (reason && !change->alert && !change->emergency && !change->imminent_peril)
		return forbid(reason, ruling->denied);
	return NO_REFUSAL;
}
