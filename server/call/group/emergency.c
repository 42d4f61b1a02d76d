#include "server/call/group/emergency.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "server/call/emergency.h"
#include "server/call/group/member.h"
#include "server/call/media.h"
#include "server/call/store.h"

#define REINVITES_AT_ONCE 32

static bool other_declarer_talks(const struct participant *sender)
{
	const struct call *call = sender->call;
	const struct leg *talker = call_media_floor_holder(call);

	return talker && talker != sender->leg &&
	       db_declaration_find(call->context->db, DECLARED_EMERGENCY, talker->user,
				   call->group_id);
}

struct refusal group_emergency_judge(struct emergency_invite *invite, struct context *context,
				     const struct message *message,
				     const struct participant *sender)
{
	struct group_requester requester =
		group_requester_of(context->db, invite->group, invite->user, invite->profile);

	requester.in_call = sender != NULL;
	requester.other_declarer_talks = sender && other_declarer_talks(sender);
	requester.names_emergency_priority =
		message &&
		message_has_priority(message, context->config.emergency.resource_priority);
	return rules_judge_invite(&requester, &invite->bodies->info, &invite->ruling);
}

void group_emergency_apply(const struct emergency_invite *invite, struct calls *calls)
{
	if (!indication_is_set(invite->ruling.change))
		return;

	struct emergency_change change =
		emergency_change_of(&invite->ruling, invite->user, invite->profile, invite->bodies);

	change.target = invite->group->group_id;
	change.to_group = true;
	change.call_id = invite->call_id;
	alerts_change_group(calls->alerts, &change);
}

void group_emergency_answer(const struct emergency_invite *invite, struct call_member *sender)
{
	struct leg *leg = sender->participant.leg;

	if (indication_is_set(invite->ruling.change)) {
		sender->known_state = call_group_state(sender->participant.call);
		leg_set_reinvite_indication(leg, (struct emergency_indication){ 0 });
	}
	if (indication_is_set(invite->ruling.denied)) {
		leg_warn_of_info(leg);
		leg_schedule_info(leg, invite->ruling.denied);
	}
}

/* 6.3.3.1.6, 6.3.3.1.10, 6.3.3.1.15 */
static struct emergency_indication indication_between(enum group_state from, enum group_state to)
{
	struct emergency_indication indication = { 0 };

	if (to == GROUP_IN_EMERGENCY)
		indication.emergency = IND_TRUE;
	else if (from > to)
		indication.emergency = IND_FALSE;
	if (to == GROUP_IN_PERIL)
		indication.imminent_peril = IND_TRUE;
	else if (from == GROUP_IN_PERIL)
		indication.imminent_peril = IND_FALSE;
	return indication;
}

struct emergency_indication group_emergency_indication(const struct group_call *gcall)
{
	return indication_between(GROUP_NORMAL, call_group_state(&gcall->call));
}

/* What the member has yet to learn, with what a re-INVITE that it has not accepted would say. */
static struct emergency_indication indication_due(const struct call_member *member)
{
	enum group_state state = call_group_state(member->participant.call);
	struct emergency_indication unanswered = member->participant.leg->reinvite.indication;
	struct emergency_indication indication = indication_between(member->known_state, state);

	if (member->known_state == state)
		return unanswered;
	if (!indication.imminent_peril && unanswered.imminent_peril)
		indication.imminent_peril = IND_FALSE;
	return indication;
}

static void schedule_reinvite(struct call_member *member, enum group_state state)
{
	struct leg *leg = member->participant.leg;

	leg_set_reinvite_indication(leg, indication_due(member));
	member->known_state = state;
	leg_schedule_reinvite(leg);
	participant_save(&member->participant);
	leg_advance(leg);
}

/* A few at a time, so that other calls are served in between. */
static void tell_members(struct deadline_timer *timer)
{
	struct call *call = &CONTAINER_OF(timer, struct group_call, emergency.timer)->call;
	enum group_state state = call_group_state(call);
	int told = 0;

	FOR_EACH_PARTICIPANT (participant, call) {
		if (member_of(participant)->known_state == state ||
		    participant->leg->state == LEG_RELEASED)
			continue;
		if (told++ == REINVITES_AT_ONCE) {
			deadline_timer_set(timer, 0, 0);
			return;
		}
		schedule_reinvite(member_of(participant), state);
	}
}

void group_emergency_init(struct group_call *gcall)
{
	deadline_timer_init(&gcall->emergency.timer, gcall->call.context->loop, tell_members);
}

void group_emergency_free(struct group_call *gcall)
{
	deadline_timer_destroy(&gcall->emergency.timer);
	free(gcall->emergency.changed_by);
	free(gcall->emergency.cancelled_alert);
}

/* Without memory for these, the members are told the state with the initiator's name. */
static void note_cause(struct group_call *gcall, const struct emergency_change *change)
{
	const struct call *call = &gcall->call;
	const struct db_declaration *first = group_state_cause(call->context->db, call->group_id);
	bool ends_alert = change && change->indication.alert == IND_FALSE;

	text_replace(&gcall->emergency.changed_by, change  ? change->user
						   : first ? first->user
							   : NULL);
	text_replace(&gcall->emergency.cancelled_alert, ends_alert ? change->alerting_user : NULL);
}

void group_emergency_follow(struct group_call *gcall, const struct emergency_change *change)
{
	struct call *call = &gcall->call;
	enum group_state state = group_state_of(call->context->db, call->group_id);
	bool has_changed = state != call_group_state(call);

	call_set_group_state(call, state);
	if (TAILQ_EMPTY(&call->participants))
		return;
	if (has_changed || !change)
		note_cause(gcall, change);
	if (has_changed)
		call_save(call);
	FOR_EACH_PARTICIPANT (participant, call) {
		if (member_of(participant)->floor_rank != participant_declared_state(participant))
			member_update_media(member_of(participant));
	}
	call_media_update_bridge(call);
	deadline_timer_set(&gcall->emergency.timer, 0, 0);
}

const struct part *group_emergency_describe(const struct group_call *gcall,
					    struct emergency_indication indication,
					    struct mcptt_info *info, struct part *location)
{
	const struct call *call = &gcall->call;
	const struct group_emergency *cause = &gcall->emergency;
	const char *user = cause->changed_by ? cause->changed_by : gcall->session.initiator;

	indication_put(info, indication);
	if (indication_is_set(indication) && cause->changed_by)
		text_copy(info->calling_user_id, URI_SIZE, user);
	if (indication.emergency == IND_FALSE && cause->cancelled_alert) {
		info->alert = IND_FALSE;
		if (strcmp(cause->cancelled_alert, user) != 0)
			text_copy(info->originated_by, URI_SIZE, cause->cancelled_alert);
	}
	if (indication.emergency != IND_TRUE)
		return NULL;

	const struct db_declaration *alert =
		db_declaration_find(call->context->db, DECLARED_ALERT, user, call->group_id);

	info->alert = alert ? IND_TRUE : IND_FALSE;
	if (!alert)
		return NULL;
	text_copy(info->organization, sizeof(info->organization), alert->organization);
	return emergency_change_of_alert(alert, location).location;
}

void group_emergency_on_leaving(const struct call_member *member)
{
	const struct call *call = member->participant.call;
	const struct group_call *gcall = group_call_of(call);
	struct emergency_indication indication = indication_due(member);
	struct mcptt_info info = { 0 };
	struct part location;

	if (!indication_is_set(indication))
		return;
	text_copy(info.calling_group_id, URI_SIZE, call->group_id);
	alerts_tell_member(call->calls->alerts, &info,
			   group_emergency_describe(gcall, indication, &info, &location),
			   member->participant.leg->user);
}
