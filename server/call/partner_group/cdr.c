#include "server/call/partner_group/cdr.h"

#include "lib/base/clock.h"
#include "server/call/cdr.h"

static const char *kind_of(const struct partner_group_call *pgcall)
{
	return pgcall->is_broadcast ? "broadcast" : group_type_names[pgcall->type];
}

#define LOG_CALL(call)                                                                             \
	LOG_TEXT("call", (call)->id),                                                              \
		LOG_TEXT("caller", partner_group_call_of(call)->calling_user),                     \
		LOG_TEXT("group", (call)->group_id),                                               \
		LOG_TEXT("kind", kind_of(partner_group_call_of(call))),                            \
		LOG_TEXT("user", our_member(call)->leg->user),                                     \
		LOG_BOOL("floor_control", (call)->floor_control)

void partner_group_cdr_describe(const struct call *call, struct call_summary *summary)
{
	summary->type = "group";
	summary->caller = partner_group_call_of(call)->calling_user;
}

void partner_group_cdr_established(struct call *call)
{
	const struct participant *member = our_member(call);
	int64_t setup_ms = cdr_count_established(call);

	log_event_for(call->traced, LEVEL_INFO, "call_established", LOG_CALL(call),
		      LOG_BOOL("emergency", call->emergency.is_on), LOG_INT("setup_ms", setup_ms),
		      LOG_TEXT("sip_call_id", dialog_call_id(member->leg->dialog)));
}

void partner_group_cdr_ended(const struct call *call, const struct bridge_counts *counts)
{
	const struct relay_call *relay = relay_call_of(call);
	int64_t to_wall_ms = clock_wall_ms() - clock_mono_ms();
	char invited[CLOCK_TEXT_SIZE];
	char answered[CLOCK_TEXT_SIZE];

	log_event_for(
		call->traced, LEVEL_INFO, "call_ended", LOG_CALL(call),
		LOG_BOOL("emergency", call->emergency.was_on),
		LOG_TEXT("invited", clock_format(call->started_us / 1000 + to_wall_ms, invited)),
		LOG_TEXT("answered", clock_format(call->established_ms + to_wall_ms, answered)),
		LOG_INT("duration_ms", call->release.time_ms - call->established_ms),
		LOG_INT("packets", relay->caller.leg->media.counts.packets +
					   relay->callee.leg->media.counts.packets),
		LOG_INT("dropped_packets", counts->dropped), LOG_INT("restores", call->restores),
		LOG_TEXT("ended_by", ended_by_names[call->release.by]),
		LOG_TEXT("reason", end_reason_name(call->release.reason)));
}
