/* Where each event of a group call and of its legs goes, and when the call ends. */
#include "server/call/group/group_call.h"

#include "server/call/cdr.h"
#include "server/call/group/cdr.h"
#include "server/call/group/emergency.h"
#include "server/call/group/invite.h"
#include "server/call/group/join.h"
#include "server/call/group/member.h"
#include "server/call/group/reinvite.h"
#include "server/call/group/sdp.h"
#include "server/call/group/session.h"
#include "server/call/group/start.h"
#include "server/call/group/store.h"
#include "server/call/initial_invite.h"
#include "server/call/release.h"
#include "server/call/store.h"

static void on_progress(void *owner, const struct message *ringing)
{
	call_send_progress(((struct participant *)owner)->call, ringing);
}

static void send_ack(struct participant *participant)
{
	if (participant->leg->state == LEG_ANSWERED)
		leg_send_ack(participant->leg);
	leg_advance(participant->leg);
}

/* `refusal` stands for the response of one who was still being invited. */
static void drop_member(struct call_member *member, enum end_reason reason, struct refusal refusal)
{
	struct participant *participant = &member->participant;
	bool was_invited =
		member->state == MEMBER_INVITED && participant->leg->state != LEG_RELEASED;

	if (!refusal.status)
		refusal = REFUSAL(480, WARNING_NONE, end_reason_text(reason));
	member_release(member, reason);
	if (was_invited)
		start_on_not_reached(group_call_of(participant->call), participant->leg->user,
				     member->is_required, refusal);
	call_advance(participant->call);
}

/* It hears the call at once, so as not to lose the first syllable. Its ACK waits for the store. */
static void on_answered(void *owner, const struct message *response)
{
	struct participant *participant = owner;
	struct refusal refusal = group_sdp_check_answer(member_of(participant));

	if (refusal.status) {
		drop_member(member_of(participant), END_BAD_ANSWER, refusal);
		return;
	}
	participant_take_privacy(participant, response);
	start_on_answer(group_call_of(participant->call), response);
	member_connect(member_of(participant));
	if (participant->leg->state == LEG_RELEASED)
		return;
	participant_save(participant);
	participant_when_stored(participant, send_ack);
}

static bool ends_the_call(const struct call_member *leaving)
{
	const struct call *call = leaving->participant.call;
	const struct group_session *session = &group_call_of(call)->session;

	if (!leaving->is_initiator || leaving->state == MEMBER_LEFT)
		return false;
	if (call->state < CALL_ESTABLISHED)
		return true;
	return session->is_broadcast || (session->type == GROUP_PREARRANGED &&
					 call->context->config.group_call.ends_with_initiator);
}

static void on_initiator_ended(struct call_member *initiator, const struct leg_end *end)
{
	struct call *call = initiator->participant.call;

	if (end->cause == LEG_END_REFUSED && call->state < CALL_ESTABLISHED)
		call_refuse(call, end->refusal, NULL);
	else if (end->cause != LEG_END_BYE)
		call_release(call, ENDED_BY_SERVER, end_reason_of(end->cause));
	else if (call->state < CALL_ESTABLISHED)
		call_refuse(call, REFUSAL(487, WARNING_NONE, "the caller hung up"), NULL);
	else
		call_release_on_bye(call, ENDED_BY_CALLER, end->message);
}

static void on_ended(void *owner, const struct leg_end *end)
{
	struct participant *participant = owner;
	struct call_member *member = member_of(participant);

	if (end->cause == LEG_END_REVOKE_IGNORED && participant_has_emergency(participant))
		return;
	group_emergency_on_leaving(member);
	if (ends_the_call(member))
		on_initiator_ended(member, end);
	else
		drop_member(member, end_reason_of(end->cause), end->refusal);
}

static void remove_member(struct participant *participant, enum end_reason reason)
{
	if (ends_the_call(member_of(participant)))
		call_release(participant->call, ENDED_BY_SERVER, reason);
	else
		drop_member(member_of(participant), reason, NO_REFUSAL);
}

static void on_negotiated(void *owner)
{
	if (group_sdp_check_answer(member_of(owner)).status)
		remove_member(owner, END_BAD_ANSWER);
	else
		member_update_media(member_of(owner));
}

static void on_refreshed(void *owner)
{
	member_update_media(member_of(owner));
}

static bool may_reinvite(void *owner)
{
	return ((struct participant *)owner)->call->media.started;
}

static int write_reinvite(void *owner, bool has_offer, struct content *content)
{
	return group_reinvite_write(member_of(owner), has_offer, content);
}

static void on_changed(void *owner)
{
	participant_save(owner);
}

static void on_leg_event(void *owner)
{
	group_reinvite_take(member_of(owner));
	call_advance(((struct participant *)owner)->call);
}

static const struct leg_handler leg_handler = {
	.progress = on_progress,
	.answered = on_answered,
	.ended = on_ended,
	.negotiated = on_negotiated,
	.refreshed = on_refreshed,
	.may_reinvite = may_reinvite,
	.write_reinvite = write_reinvite,
	.changed = on_changed,
	.advance = on_leg_event,
};

/* A server that has no groups does not offer the function at all. */
static bool serves(const struct initial_invite *invite)
{
	return db_groups(invite->context->db)->count && invite_is_for_group(invite);
}

/* TS 24.379 6.3.8.1. The first in a chat call may wait for a second. */
static bool has_too_few(const struct group_call *gcall)
{
	const struct group_roster *roster = &gcall->roster;
	size_t in_call = roster->in_state[MEMBER_CONNECTED] + roster->in_state[MEMBER_CALLING];
	size_t awaited = roster->in_state[MEMBER_INVITED] + invites_queued(gcall);
	bool may_be_alone = gcall->session.type == GROUP_CHAT && !roster->has_had_two;

	return in_call == 0 || (in_call + awaited == 1 && !may_be_alone);
}

/* It stops during an emergency, and starts afresh after it (10.1.1.4.7). */
static int64_t tng3_expiry(const struct call *call)
{
	int64_t max_ms = (int64_t)group_call_of(call)->session.max_duration_ms;
	int64_t ended_ms = call->emergency.ended_ms;

	if (!max_ms || call->emergency.is_on)
		return NEVER;
	return (ended_ms > call->established_ms ? ended_ms : call->established_ms) + max_ms;
}

static int64_t advance(struct call *call, int64_t now_ms)
{
	struct group_call *gcall = group_call_of(call);
	int64_t tng3_ms = tng3_expiry(call);

	if (call->state < CALL_ANSWERED)
		return start_advance(gcall, now_ms);
	/* Not yet: the initiator's 200, or a restored call, waits for the store. */
	if (!call->media.started)
		return NEVER;
	if (has_too_few(gcall))
		call_release(call, ENDED_BY_SERVER, END_TOO_FEW);
	else if (now_ms >= tng3_ms)
		call_release(call, ENDED_BY_SERVER, END_MAX_DURATION);
	return tng3_ms;
}

static int configure_media(struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call)
		member_update_media(member_of(participant));
	return 0;
}

static void destroy(struct call *call)
{
	struct group_call *gcall = group_call_of(call);

	invite_queue_free(gcall);
	start_free(gcall);
	group_emergency_free(gcall);
	members_free(gcall);
	group_session_free(gcall);
}

const struct call_ops group_call_ops = {
	.name = "group",
	.size = sizeof(struct group_call),
	.record_per_participant = true,
	.leg_handler = &leg_handler,
	.serves = serves,
	.start = join_take_invite,
	.advance = advance,
	.remove = remove_member,
	.destroy = destroy,
	.configure_media = configure_media,
	.write = group_store_write,
	.load = group_store_load,
	.resume = group_store_resume,
	.describe = group_cdr_describe,
	.log_ended = group_cdr_ended,
};

void group_calls_on_affiliated(struct calls *calls, const char *group_id, const char *mcptt_id)
{
	struct call *call = call_find_by_group(calls, group_id);

	if (call && group_call_of(call)->session.type == GROUP_PREARRANGED &&
	    invite_one(group_call_of(call), mcptt_id) != 0)
		group_cdr_not_reached(call, mcptt_id, REFUSAL_NO_MEMORY);
}

void group_calls_on_deaffiliated(struct calls *calls, const char *group_id, const char *mcptt_id)
{
	struct call *call = call_find_by_group(calls, group_id);
	struct participant *participant = call ? participant_find(call, mcptt_id) : NULL;

	if (participant && !member_may_stay(member_of(participant)))
		remove_member(participant, END_DEAFFILIATED);
}

size_t group_calls_review(struct calls *calls, const char *group_id)
{
	struct call *call = call_find_by_group(calls, group_id);

	if (!call)
		return 0;
	FOR_EACH_PARTICIPANT (participant, call) {
		if (participant->leg->state != LEG_RELEASED &&
		    !member_may_stay(member_of(participant)))
			remove_member(participant, END_DEAFFILIATED);
	}
	return call->state == CALL_ENDING;
}

void group_calls_on_state_changed(struct calls *calls, const char *group_id,
				  const struct emergency_change *change)
{
	struct call *call = call_find_by_group(calls, group_id);

	if (!call)
		return;

	bool was_emergency = call->emergency.is_on;

	group_emergency_follow(group_call_of(call), change);
	if (was_emergency && !call->emergency.is_on)
		group_calls_review(calls, group_id);
	call_advance(call);
}

bool group_calls_include(const struct calls *calls, const char *group_id, const char *mcptt_id)
{
	const struct call *call = call_find_by_group(calls, group_id);

	return call && (participant_find(call, mcptt_id) ||
			invite_is_queued(group_call_of(call), mcptt_id));
}
