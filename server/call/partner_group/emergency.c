#include "server/call/partner_group/emergency.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/alert/alerts.h"
#include "server/call/emergency.h"

/*
 * A member who joins is not told the group's state. So a cancellation goes to the partner whenever
 * the user has the right to it, and the partner also judges what is declared on top of a state.
 */
static enum group_state presumed_state(const struct call *call, const struct db_user *profile,
				       const struct mcptt_info *info)
{
	if (indication_raises(indication_of(info)))
		return GROUP_NORMAL;
	if (call_group_state(call) != GROUP_NORMAL)
		return call_group_state(call);
	if (info->imminent_peril == IND_FALSE &&
	    db_user_allows(profile, RIGHT_CANCEL_IMMINENT_PERIL))
		return GROUP_IN_PERIL;
	return db_user_allows(profile, RIGHT_CANCEL_GROUP_EMERGENCY) ? GROUP_IN_EMERGENCY
								     : GROUP_NORMAL;
}

/* The request and the profile are gone by the time that the other party has answered. */
static struct refusal keep_details(const struct participant *from, const struct db_user *profile,
				   const struct bodies *bodies)
{
	struct partner_group_call *pgcall = partner_group_call_of(from->call);
	const char *user = profile ? from->leg->user : bodies->info.calling_user_id;
	struct emergency_change change =
		emergency_change_of(&pgcall->ruling, user, profile, bodies);

	free(pgcall->location);
	pgcall->location =
		change.location ? strndup(change.location->body, change.location->len) : NULL;
	if (text_replace(&pgcall->organization, change.organization) != 0 ||
	    text_replace(&pgcall->alerting_user, change.alerting_user) != 0)
		return REFUSAL_NO_MEMORY;
	return NO_REFUSAL;
}

struct refusal partner_emergency_check(const struct participant *from, const struct bodies *bodies)
{
	const struct call *call = from->call;
	struct group_ruling *ruling = &partner_group_call_of(call)->ruling;
	struct db_user profile;

	if (is_partner(from)) {
		*ruling = (struct group_ruling){ .change = indication_of(&bodies->info) };
		return keep_details(from, NULL, bodies);
	}
	/* A profile that cannot be read has no rights. */
	if (db_user_find(call->context->db, from->leg->user, &profile) != 0)
		profile = (struct db_user){ 0 };

	struct group_requester requester = { .user = from->leg->user,
					     .profile = &profile,
					     .state = presumed_state(call, &profile, &bodies->info),
					     .in_call = call->state == CALL_ESTABLISHED };
	struct refusal refusal = rules_judge_invite(&requester, &bodies->info, ruling);

	return refusal.status ? refusal : keep_details(from, &profile, bodies);
}

enum group_state partner_emergency_next_state(const struct call *call)
{
	struct emergency_indication change = partner_group_call_of(call)->ruling.change;

	if (change.emergency ? change.emergency == IND_TRUE : call->emergency.is_on)
		return GROUP_IN_EMERGENCY;
	if (change.imminent_peril ? change.imminent_peril == IND_TRUE : call->emergency.in_peril)
		return GROUP_IN_PERIL;
	return GROUP_NORMAL;
}

/* 6.3.3.1.6. An initiator who asked for privacy is named only for an emergency. */
static bool names_who_changed_state(const struct partner_group_call *pgcall,
				    const struct mcptt_info *info)
{
	return indication_is_set(pgcall->ruling.change) && *info->calling_user_id &&
	       (info->emergency == IND_TRUE || !pgcall->calling_user ||
		strcmp(info->calling_user_id, pgcall->calling_user) != 0);
}

const struct part *partner_emergency_describe(const struct participant *from,
					      const struct bodies *bodies, struct mcptt_info *info)
{
	const struct partner_group_call *pgcall = partner_group_call_of(from->call);

	indication_put(info, pgcall->ruling.change);
	text_copy(info->organization, sizeof(info->organization), pgcall->organization);
	if (info->emergency == IND_TRUE && !info->alert)
		info->alert = IND_FALSE;
	if (info->alert == IND_FALSE)
		text_copy(info->originated_by, URI_SIZE, bodies->info.originated_by);
	if (is_partner(from) && names_who_changed_state(pgcall, &bodies->info))
		text_copy(info->calling_user_id, URI_SIZE, bodies->info.calling_user_id);
	return info->alert == IND_TRUE || from->shares_location ? alert_location(bodies) : NULL;
}

void partner_emergency_granted_in_part(const struct call *call)
{
	struct emergency_indication *change = &partner_group_call_of(call)->ruling.change;

	change->alert = IND_ABSENT;
	if (change->imminent_peril == IND_TRUE)
		change->imminent_peril = IND_ABSENT;
}

static enum indicator only_false(enum indicator indicator)
{
	return indicator == IND_FALSE ? IND_FALSE : IND_ABSENT;
}

/* What others declare is for the partner to keep. We only learn that our users' has ended. */
static void record(const struct participant *from)
{
	const struct call *call = from->call;
	const struct partner_group_call *pgcall = partner_group_call_of(call);
	struct emergency_indication asked = pgcall->ruling.change;
	struct part location = { .body = pgcall->location,
				 .len = pgcall->location ? strlen(pgcall->location) : 0 };
	struct emergency_change change = { .target = call->group_id,
					   .to_group = true,
					   .indication = asked,
					   .user = from->leg->user,
					   .call_id = call->id,
					   .alerting_user = pgcall->alerting_user,
					   .organization = pgcall->organization,
					   .location = location.len ? &location : NULL };

	if (is_partner(from))
		change.indication = (struct emergency_indication){
			.emergency = only_false(asked.emergency),
			.alert =
				asked.emergency == IND_FALSE ? only_false(asked.alert) : IND_ABSENT,
			.imminent_peril = only_false(asked.imminent_peril),
		};
	alerts_record(call->calls->alerts, &change);
}

void partner_emergency_apply(struct participant *from)
{
	const struct group_ruling *ruling = &partner_group_call_of(from->call)->ruling;

	if (indication_is_set(ruling->change)) {
		call_set_group_state(from->call, partner_emergency_next_state(from->call));
		record(from);
	}
	if (indication_is_set(ruling->denied)) {
		leg_warn_of_info(from->leg);
		leg_schedule_info(from->leg, ruling->denied);
	}
}
