#include "server/call/group/cdr.h"

#include "lib/base/clock.h"
#include "server/call/cdr.h"

static const char *kind_of(const struct call *call)
{
	const struct group_session *session = &group_call_of(call)->session;

	return session->is_broadcast ? "broadcast" : group_type_names[session->type];
}

void group_cdr_describe(const struct call *call, struct call_summary *summary)
{
	summary->caller = group_call_of(call)->session.initiator;
}

void group_cdr_established(struct call *call)
{
	const struct leg *initiator = TAILQ_FIRST(&call->participants)->leg;
	int64_t setup_ms = cdr_count_established(call);

	log_event_for(call->traced, LEVEL_INFO, "call_established", LOG_TEXT("call", call->id),
		      LOG_TEXT("caller", initiator->user), LOG_TEXT("group", call->group_id),
		      LOG_TEXT("kind", kind_of(call)), LOG_BOOL("floor_control", true),
		      LOG_BOOL("emergency", call->emergency.is_on), LOG_INT("setup_ms", setup_ms),
		      LOG_TEXT("sip_call_id", dialog_call_id(initiator->dialog)));
}

void group_cdr_joined(const struct call_member *member)
{
	const struct call *call = member->participant.call;
	const struct leg *leg = member->participant.leg;

	log_event_for(leg->traced, LEVEL_INFO, "participant_joined", LOG_TEXT("call", call->id),
		      LOG_TEXT("group", call->group_id), LOG_TEXT("user", leg->user),
		      LOG_BOOL("invited", leg->is_outgoing),
		      LOG_TEXT("audio", cdr_audio_protection(leg)),
		      LOG_TEXT("floor", cdr_floor_protection(leg)),
		      LOG_TEXT("sip_call_id", dialog_call_id(leg->dialog)));
}

static void log_left(const struct call_member *member, int64_t now_ms, const char *reason)
{
	const struct call *call = member->participant.call;
	const struct leg *leg = member->participant.leg;

	log_event_for(leg->traced, LEVEL_INFO, "participant_left", LOG_TEXT("call", call->id),
		      LOG_TEXT("group", call->group_id), LOG_TEXT("user", leg->user),
		      LOG_INT("duration_ms", now_ms - member->connected_ms),
		      LOG_INT("talk_bursts", leg->media.counts.talk_bursts),
		      LOG_INT("talk_ms", leg->media.counts.talk_ms),
		      LOG_INT("packets", leg->media.counts.packets), LOG_TEXT("reason", reason));
}

void group_cdr_left(const struct call_member *member, enum end_reason reason)
{
	log_left(member, clock_mono_ms(), end_reason_name(reason));
}

void group_cdr_not_reached(const struct call *call, const char *user, struct refusal refusal)
{
	log_event_for(call->traced, LEVEL_INFO, "member_not_reached", LOG_TEXT("call", call->id),
		      LOG_TEXT("group", call->group_id), LOG_TEXT("user", user),
		      LOG_INT("status", refusal.status), LOG_TEXT("reason", refusal.reason));
}

void group_cdr_ended(const struct call *call, const struct bridge_counts *counts)
{
	const struct group_call *gcall = group_call_of(call);
	int64_t to_wall_ms = clock_wall_ms() - clock_mono_ms();
	uint64_t packets = gcall->roster.packets;
	char invited[CLOCK_TEXT_SIZE];
	char answered[CLOCK_TEXT_SIZE];

	FOR_EACH_PARTICIPANT (participant, call) {
		packets += participant->leg->media.counts.packets;
		if (member_of(participant)->state == MEMBER_CONNECTED)
			log_left(member_of(participant), call->release.time_ms, "call_ended");
	}
	log_event_for(
		call->traced, LEVEL_INFO, "call_ended", LOG_TEXT("call", call->id),
		LOG_TEXT("caller", gcall->session.initiator), LOG_TEXT("group", call->group_id),
		LOG_TEXT("kind", kind_of(call)), LOG_BOOL("floor_control", true),
		LOG_BOOL("emergency", call->emergency.was_on),
		LOG_TEXT("invited", clock_format(call->started_us / 1000 + to_wall_ms, invited)),
		LOG_TEXT("answered", clock_format(call->established_ms + to_wall_ms, answered)),
		LOG_INT("duration_ms", call->release.time_ms - call->established_ms),
		LOG_INT("participants", gcall->roster.connections),
		LOG_INT("talk_bursts", counts->talk_bursts), LOG_INT("packets", packets),
		LOG_INT("dropped_packets", counts->dropped), LOG_INT("restores", call->restores),
		LOG_TEXT("ended_by", ended_by_names[call->release.by]),
		LOG_TEXT("reason", end_reason_name(call->release.reason)));
}
