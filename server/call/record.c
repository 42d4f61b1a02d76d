#include "server/call/record.h"

#include "lib/base/clock.h"

const char *const ended_by_names[ENDED_BY_COUNT] = { "caller", "callee", "server", "operator" };

static const struct {
	const char *name;
	const char *text;
} end_reasons[END_REASON_COUNT] = {
	[END_HANG_UP] = { "hang_up", "ended by the operator" },
	[END_MAX_DURATION] = { "max_duration", "maximum call duration reached" },
	[END_INACTIVITY] = { "inactivity", "inactivity" },
	[END_PREEMPTED] = { "preempted", "pre-emption by an emergency call" },
	[END_SHUTDOWN] = { "shutdown", "the server is stopping" },
	[END_USER_REMOVED] = { "user_removed", "a party's profile was removed" },
	[END_NO_ACK] = { "no_ack", "a party did not acknowledge a response" },
	[END_DIALOG_LOST] = { "dialog_lost", "a party has lost the call, or does not answer" },
	[END_SESSION_EXPIRED] = { "session_expired", "session timer expired" },
	[END_BAD_ANSWER] = { "bad_answer", "a party's SDP answer cannot be used" },
	[END_REVOKE_IGNORED] = { "revoke_ignored", "a party goes on talking without the floor" },
	[END_NOT_RESTORED] = { "not_restored", "the call could not be kept across a restart" },
	[END_NO_RESOURCES] = { "no_resources", "the server is out of resources" },
};

const char *end_reason_name(enum end_reason reason)
{
	return end_reasons[reason].name;
}

const char *end_reason_text(enum end_reason reason)
{
	return end_reasons[reason].text;
}

/* Peers choose statuses too, so only these are counted apart. */
static int counted_status(int status)
{
	static const int known[] = { 403, 404, 408, 420, 422, 480, 483,
				     486, 487, 488, 502, 503, 504, 603 };

	for (size_t i = 0; i < ARRAY_LEN(known); i++) {
		if (status == known[i])
			return status;
	}
	return status / 100 * 100;
}

static void count_refusal(struct call_stats *stats, const struct refusal *refusal)
{
	struct call_refusals kind = { counted_status(refusal->status),
				      warning_text(refusal->warning) ? (int)refusal->warning : 0,
				      0 };
	size_t i = 0;

	/* The last rows are kept for the statuses alone. */
	for (int pass = 0; pass < 2; pass++, kind.warning = 0) {
		for (i = 0; i < stats->refusal_kinds; i++) {
			if (stats->refused[i].status == kind.status &&
			    stats->refused[i].warning == kind.warning)
				break;
		}
		if (i < stats->refusal_kinds || !kind.warning || i < CALL_REFUSAL_KINDS - 20)
			break;
	}
	if (i == stats->refusal_kinds)
		stats->refused[stats->refusal_kinds++] = kind;
	stats->refused[i].count++;
}

void record_refused(struct calls *calls, const struct refused_call *call,
		    const struct refusal *refusal)
{
	static struct log_limit limit;
	enum log_level level = call->emergency ? LEVEL_WARNING : LEVEL_INFO;
	char source[HOP_TEXT_SIZE] = "";

	count_refusal(&calls->stats, refusal);
	if (!log_enabled(level))
		return;
	if (call->invite)
		hop_format(&call->invite->source, source);

	struct log_field no_field = LOG_TEXT("", NULL);

	log_write(call->admitted ? NULL : &limit, level, "call_refused",
		  LOG_FIELDS(LOG_TEXT("call", call->id), LOG_TEXT("caller", call->caller),
			     LOG_TEXT("callee", call->callee), LOG_INT("status", refusal->status),
			     refusal->warning ? LOG_INT("warning", refusal->warning) : no_field,
			     LOG_TEXT("reason", refusal->reason),
			     LOG_BOOL("emergency", call->emergency), LOG_TEXT("source", source),
			     LOG_TEXT("sip_call_id",
				      call->invite ? message_call_id(call->invite) : NULL)));
}

static const char *audio_name(const struct leg *leg)
{
	static const char *const names[] = { "clear", "sdes", "end_to_end" };

	return names[leg->audio];
}

static const char *floor_name(const struct leg *leg)
{
	if (!leg->call->floor_control)
		return NULL;
	if (!leg->control_key.suite)
		return "clear";
	return leg->peer == PEER_PARTNER ? "spk" : "csk";
}

void record_established(struct call *call)
{
	const struct leg *caller = &call->legs[CALLER];
	const struct leg *callee = &call->legs[CALLEE];
	int64_t setup_us = clock_mono_us() - call->started_us;

	call->calls->stats.established++;
	histogram_observe(&call->calls->stats.setup_time, setup_us);
	log_event_for(call->traced, LEVEL_INFO, "call_established", LOG_TEXT("call", call->id),
		      LOG_TEXT("caller", caller->user), LOG_TEXT("callee", callee->user),
		      LOG_TEXT("mode", call_mode_name(call->mode)),
		      LOG_BOOL("floor_control", call->floor_control),
		      LOG_BOOL("emergency", call->emergency), LOG_INT("setup_ms", setup_us / 1000),
		      LOG_TEXT("caller_audio", audio_name(caller)),
		      LOG_TEXT("callee_audio", audio_name(callee)),
		      LOG_TEXT("caller_floor", floor_name(caller)),
		      LOG_TEXT("callee_floor", floor_name(callee)),
		      LOG_TEXT("sip_call_id", dialog_call_id(caller->dialog)),
		      LOG_TEXT("callee_sip_call_id", dialog_call_id(callee->dialog)));
}

void record_ended(struct call *call, const struct bridge_counts *counts)
{
	int64_t to_wall_ms = clock_wall_ms() - clock_mono_ms();
	char invited[CLOCK_TEXT_SIZE];
	char answered[CLOCK_TEXT_SIZE];

	call->calls->stats.ended[call->ended_by][call->end_reason]++;
	log_event_for(
		call->traced, LEVEL_INFO, "call_ended", LOG_TEXT("call", call->id),
		LOG_TEXT("caller", call->legs[CALLER].user),
		LOG_TEXT("callee", call->legs[CALLEE].user),
		LOG_TEXT("mode", call_mode_name(call->mode)),
		LOG_BOOL("floor_control", call->floor_control),
		LOG_BOOL("emergency", call->was_emergency),
		LOG_TEXT("invited", clock_format(call->started_us / 1000 + to_wall_ms, invited)),
		LOG_TEXT("answered", clock_format(call->established_ms + to_wall_ms, answered)),
		LOG_INT("duration_ms", call->ended_ms - call->established_ms),
		LOG_INT("talk_bursts", counts->talk_bursts),
		LOG_INT("packets", call->legs[CALLER].packets + call->legs[CALLEE].packets),
		LOG_INT("caller_packets", call->legs[CALLER].packets),
		LOG_INT("callee_packets", call->legs[CALLEE].packets),
		LOG_INT("dropped_packets", counts->dropped), LOG_INT("restores", call->restores),
		LOG_TEXT("ended_by", ended_by_names[call->ended_by]),
		LOG_TEXT("reason", end_reason_name(call->end_reason)));
}
