#include "server/call/group/start.h"

#include "lib/base/clock.h"
#include "server/call/emergency.h"
#include "server/call/group/cdr.h"
#include "server/call/group/invite.h"
#include "server/call/group/member.h"
#include "server/call/group/sdp.h"
#include "server/call/media.h"
#include "server/call/release.h"
#include "server/call/store.h"
#include "server/group/affiliation.h"

#define ABANDONED(status, reason) REFUSAL(status, WARNING_ABANDONED_WITHOUT_REQUIRED, reason)

struct affiliated_count {
	const struct group *group;
	size_t all;
	size_t needed; /* of those with affiliation_required */
};

static void count_affiliated(void *argument, const char *mcptt_id,
			     const struct db_binding *device UNUSED)
{
	struct affiliated_count *count = argument;

	count->all++;
	count->needed += group_find_member(count->group, mcptt_id)->affiliation_required;
}

struct refusal start_check_affiliated(struct context *context, const struct group *group)
{
	struct affiliated_count count = { .group = group };
	size_t needed = 0;

	for (size_t i = 0; i < group->members.count; i++)
		needed += group->members.items[i].affiliation_required;
	if (needed || group->minimum_affiliated)
		affiliation_visit_members(context, group->group_id, count_affiliated, &count);
	if (count.all < group->minimum_affiliated)
		return ABANDONED(480, "fewer than minimum_affiliated members are affiliated");
	if (count.needed < needed)
		return ABANDONED(480, "a member with affiliation_required is not affiliated");
	return NO_REFUSAL;
}

struct refusal start_begin(struct group_call *gcall, const struct group *group)
{
	struct refusal refusal;

	gcall->start.tng1_ms = NEVER;
	if (group->type == GROUP_CHAT)
		return NO_REFUSAL;
	if ((refusal = start_check_affiliated(gcall->call.context, group)).status)
		return refusal;
	if (invite_affiliated(gcall, group) != 0)
		return REFUSAL_NO_MEMORY;
	gcall->start = (struct group_start){
		.minimum = group->minimum_to_start ? group->minimum_to_start : 1,
		.tng1_ms = clock_mono_ms() + group->required_timeout_ms,
		.abandons = group->required_timeout_action == GROUP_ABANDON,
		.was_cut =
			group->max_participants && invites_queued(gcall) >= group->max_participants,
	};
	return NO_REFUSAL;
}

void start_on_not_reached(struct group_call *gcall, const char *user, bool is_required,
			  struct refusal refusal)
{
	struct group_start *start = &gcall->start;

	group_cdr_not_reached(&gcall->call, user, refusal);
	if (gcall->call.state >= CALL_ANSWERED)
		return;
	if (start->refusal.status && start->refusal.status != refusal.status)
		start->refusal =
			REFUSAL(480, WARNING_NONE, "the members refused, or were not reached");
	else
		start->refusal = refusal;
	start->lacks_required |= is_required;
	if (is_required && start->abandons)
		call_refuse(&gcall->call, ABANDONED(refusal.status, "a required member refused"),
			    NULL);
}

/* Of the first member that has any, so that a large group cannot swell the 200. */
void start_on_answer(struct group_call *gcall, const struct message *response)
{
	if (gcall->call.state < CALL_ESTABLISHED && !gcall->start.ok.headers.len)
		message_copy_warnings(response, &gcall->start.ok);
}

void start_free(struct group_call *gcall)
{
	content_free(&gcall->start.ok);
}

static struct call_member *initiator_of(const struct call *call)
{
	return member_of(TAILQ_FIRST(&call->participants));
}

static void send_ok(struct participant *initiator)
{
	struct call *call = initiator->call;
	struct group_start *start = &group_call_of(call)->start;
	struct content *content = &start->ok;

	if (call->state == CALL_ENDING)
		return;
	call_add_resource_priority(call, call->emergency.priority, content);
	if (start->lacks_required)
		content_add_warning(content, &call->context->config,
				    WARNING_PROCEEDED_WITHOUT_REQUIRED);
	if (start->was_cut)
		content_add_warning(content, &call->context->config, WARNING_TOO_MANY_PARTICIPANTS);
	leg_send_ok(initiator->leg, content);
	content_free(content);
	if (call->state == CALL_ENDING)
		return;
	call_enter(call, CALL_ESTABLISHED);
	group_cdr_established(call);
	member_connect(member_of(initiator));
	call_media_start(call, start->grants_floor ? initiator : NULL);
	/* Those who answered earlier could not set the time of a refresh or re-INVITE until now. */
	FOR_EACH_PARTICIPANT (participant, call)
		leg_advance(participant->leg);
	call_advance(call);
}

/* TS 24.380 14.3.5 takes no implicit floor request in a chat call. */
static bool takes_floor_request(const struct participant *initiator, const struct sdp *offer)
{
	return group_call_of(initiator->call)->session.type == GROUP_PREARRANGED && offer &&
	       sdp_floor(offer)->floor.implicit_request &&
	       (!initiator->receive_only || participant_overrides(initiator));
}

static void accept_initiator(struct group_call *gcall)
{
	struct call *call = &gcall->call;
	struct call_member *initiator = initiator_of(call);
	struct participant *participant = &initiator->participant;
	struct bodies bodies;
	bool failed = bodies_read_sdp(&bodies, leg_waiting_request(participant->leg)).status;

	if (!failed) {
		gcall->start.grants_floor = takes_floor_request(participant, bodies.sdp);
		failed = group_sdp_accept(initiator, &bodies, gcall->start.grants_floor);
	}
	bodies_free(&bodies);
	if (failed) {
		call_refuse(call, REFUSAL_NO_MEMORY, NULL);
		return;
	}
	call_enter(call, CALL_ANSWERED);
	participant_save(participant);
	call_save(call);
	participant_when_stored(participant, send_ok);
}

/* Why the minimum can no longer be met. */
static struct refusal why_too_few(const struct group_call *gcall)
{
	if (gcall->roster.connections)
		return REFUSAL(480, WARNING_NONE, "fewer than minimum_to_start members answered");
	if (gcall->start.refusal.status)
		return gcall->start.refusal;
	return REFUSAL(480, WARNING_NONE, "no other member is affiliated");
}

int64_t start_advance(struct group_call *gcall, int64_t now_ms)
{
	struct group_start *start = &gcall->start;
	const struct group_roster *roster = &gcall->roster;
	bool awaits_required = roster->required_invited || invites_queued_required(gcall);
	size_t connected = roster->in_state[MEMBER_CONNECTED];
	/* The initiator is one of those who are calling. */
	size_t awaited = roster->in_state[MEMBER_INVITED] + invites_queued(gcall) +
			 roster->in_state[MEMBER_CALLING] - 1;

	if (awaits_required && now_ms < start->tng1_ms)
		return start->tng1_ms;
	if (awaits_required && start->abandons) {
		call_refuse(&gcall->call, ABANDONED(480, "a required member did not answer"), NULL);
	} else if (connected >= start->minimum) {
		start->lacks_required |= awaits_required;
		accept_initiator(gcall);
	} else if (connected + awaited < start->minimum) {
		call_refuse(&gcall->call, why_too_few(gcall), NULL);
	}
	/* Each INVITE has a time limit of its own. */
	return NEVER;
}
