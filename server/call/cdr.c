#include "server/call/cdr.h"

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
	[END_TOO_FEW] = { "too_few", "too few participants are left" },
	[END_DEAFFILIATED] = { "deaffiliated", "no longer affiliated to the group" },
	[END_REPLACED] = { "replaced", "the user has joined the call anew" },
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

void cdr_refused(struct calls *calls, const struct refused_call *call,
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
			     LOG_TEXT("callee", call->callee), LOG_TEXT("group", call->group),
			     LOG_INT("status", refusal->status),
			     refusal->warning ? LOG_INT("warning", refusal->warning) : no_field,
			     LOG_TEXT("reason", refusal->reason),
			     LOG_BOOL("emergency", call->emergency), LOG_TEXT("source", source),
			     LOG_TEXT("sip_call_id",
				      call->invite ? message_call_id(call->invite) : NULL)));
}

int64_t cdr_count_established(struct call *call)
{
	int64_t setup_us = clock_mono_us() - call->started_us;

	call->calls->stats.established++;
	histogram_observe(&call->calls->stats.setup_time, setup_us);
	return setup_us / 1000;
}

void cdr_ended(struct call *call, const struct bridge_counts *counts)
{
	if (!call->established_ms)
		return;
	call->calls->stats.ended[call->release.by][call->release.reason]++;
	call->ops->log_ended(call, counts);
}

const char *cdr_audio_protection(const struct leg *leg)
{
	static const char *const names[] = { "clear", "sdes", "end_to_end" };

	return names[leg->sdp.audio];
}

const char *cdr_floor_protection(const struct leg *leg)
{
	if (!leg->sdp.floor_control)
		return NULL;
	if (!leg->control.key.suite)
		return "clear";
	return leg->peer == PEER_PARTNER ? "spk" : "csk";
}
