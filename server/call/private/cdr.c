#include "server/call/private/cdr.h"

#include "lib/base/clock.h"
#include "server/call/cdr.h"

static const char *mode_name(const struct call *call)
{
	static const char *const names[] = { NULL, "automatic", "manual", "forced" };

	return names[private_call_of(call)->mode];
}

void private_cdr_describe(const struct call *call, struct call_summary *summary)
{
	summary->caller = relay_call_of(call)->caller.leg->user;
	summary->callee = relay_call_of(call)->callee.leg->user;
	summary->mode = mode_name(call);
}

void private_cdr_established(struct call *call)
{
	const struct leg *caller = relay_call_of(call)->caller.leg;
	const struct leg *callee = relay_call_of(call)->callee.leg;
	int64_t setup_ms = cdr_count_established(call);

	log_event_for(call->traced, LEVEL_INFO, "call_established", LOG_TEXT("call", call->id),
		      LOG_TEXT("caller", caller->user), LOG_TEXT("callee", callee->user),
		      LOG_TEXT("mode", mode_name(call)),
		      LOG_BOOL("floor_control", call->floor_control),
		      LOG_BOOL("emergency", call->emergency.is_on), LOG_INT("setup_ms", setup_ms),
		      LOG_TEXT("caller_audio", cdr_audio_protection(caller)),
		      LOG_TEXT("callee_audio", cdr_audio_protection(callee)),
		      LOG_TEXT("caller_floor", cdr_floor_protection(caller)),
		      LOG_TEXT("callee_floor", cdr_floor_protection(callee)),
		      LOG_TEXT("sip_call_id", dialog_call_id(caller->dialog)),
		      LOG_TEXT("callee_sip_call_id", dialog_call_id(callee->dialog)));
}

void private_cdr_ended(const struct call *call, const struct bridge_counts *counts)
{
	const struct leg *caller = relay_call_of(call)->caller.leg;
	const struct leg *callee = relay_call_of(call)->callee.leg;
	int64_t to_wall_ms = clock_wall_ms() - clock_mono_ms();
	char invited[CLOCK_TEXT_SIZE];
	char answered[CLOCK_TEXT_SIZE];

	log_event_for(
		call->traced, LEVEL_INFO, "call_ended", LOG_TEXT("call", call->id),
		LOG_TEXT("caller", caller->user), LOG_TEXT("callee", callee->user),
		LOG_TEXT("mode", mode_name(call)), LOG_BOOL("floor_control", call->floor_control),
		LOG_BOOL("emergency", call->emergency.was_on),
		LOG_TEXT("invited", clock_format(call->started_us / 1000 + to_wall_ms, invited)),
		LOG_TEXT("answered", clock_format(call->established_ms + to_wall_ms, answered)),
		LOG_INT("duration_ms", call->release.time_ms - call->established_ms),
		LOG_INT("talk_bursts", counts->talk_bursts),
		LOG_INT("packets", caller->media.counts.packets + callee->media.counts.packets),
		LOG_INT("caller_packets", caller->media.counts.packets),
		LOG_INT("callee_packets", callee->media.counts.packets),
		LOG_INT("dropped_packets", counts->dropped), LOG_INT("restores", call->restores),
		LOG_TEXT("ended_by", ended_by_names[call->release.by]),
		LOG_TEXT("reason", end_reason_name(call->release.reason)));
}
