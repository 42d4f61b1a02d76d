#include "tools/ue/handset/call.h"

#include <string.h>

#include "tools/ue/base/event.h"

static const char *const mode_names[] = { NULL, "automatic", "manual", "forced" };

#define PARTY_FIELDS(request)                                                                      \
	LOG_TEXT("peer", (request)->caller[0] ? (request)->caller : (request)->peer),              \
		LOG_TEXT("group", call_group(request))
#define REQUEST_FIELDS(request)                                                                    \
	PARTY_FIELDS(request), LOG_TEXT("mode", mode_names[(request)->mode]),                      \
		LOG_BOOL("floor_control", (request)->floor_control),                               \
		LOG_BOOL("emergency", (request)->emergency), LOG_BOOL("alert", (request)->alert),  \
		event_flag("imminent_peril", (request)->imminent_peril),                           \
		event_flag("broadcast", (request)->broadcast)

const char *call_group(const struct call_request *request)
{
	return request->kind == KIND_PRIVATE ? NULL : request->peer;
}

void call_show_outgoing(const struct call_request *request)
{
	event_emit(EVENT_CALLING, REQUEST_FIELDS(request));
}

void call_show_incoming(const struct call_request *request, bool ringing)
{
	event_emit(EVENT_INCOMING_CALL, REQUEST_FIELDS(request), LOG_BOOL("ringing", ringing));
}

void call_show_missed(const struct call_request *request, const char *reason)
{
	event_emit(EVENT_MISSED_CALL, PARTY_FIELDS(request),
		   LOG_BOOL("emergency", request->emergency), LOG_TEXT("reason", reason));
}

void call_show_failed(const char *peer, const struct call_end *end)
{
	event_emit(EVENT_CALL_FAILED, LOG_TEXT("peer", peer),
		   LOG_TEXT("ended_by", end->by_peer ? "remote" : "local"), REFUSAL_FIELDS(end));
}

void call_show_emergency_refused(bool cancel, const struct call_end *end)
{
	event_emit(EVENT_EMERGENCY_REFUSED, LOG_BOOL("cancel", cancel), REFUSAL_FIELDS(end));
}

void call_show_imminent_peril_refused(bool cancel, const struct call_end *end)
{
	event_emit(EVENT_IMMINENT_PERIL_REFUSED, LOG_BOOL("cancel", cancel), REFUSAL_FIELDS(end));
}

bool call_gives_way(const struct current_call *call, const struct call_request *incoming)
{
	if (incoming->emergency != call->emergency)
		return incoming->emergency;
	if (!call->emergency && incoming->imminent_peril != call->imminent_peril)
		return incoming->imminent_peril;
	return call->unanswered && strcmp(call->peer, incoming->peer) == 0 &&
	       strcmp(call->id, call->peer) > 0;
}

const char *emergency_command_error(struct ue_emergency emergency, bool declare)
{
	if (declare)
		return emergency.ours ? "you have declared an emergency already" : NULL;
	return emergency_is_on(emergency) ? NULL : "there is no emergency to cancel";
}

void emergency_declare(bool *flag, const char *by, bool alert)
{
	if (!*flag)
		event_emit(EVENT_EMERGENCY_STARTED, LOG_TEXT("user", by), LOG_BOOL("alert", alert));
	*flag = true;
}

void emergency_cancel(struct ue_emergency *emergency, const char *by)
{
	if (emergency_is_on(*emergency))
		event_emit(EVENT_EMERGENCY_CANCELLED, LOG_TEXT("user", by));
	emergency->ours = emergency->theirs = false;
}

void emergency_set_imminent_peril(struct ue_emergency *emergency, bool on, const char *by)
{
	if (emergency->imminent_peril != on)
		event_emit(on ? EVENT_IMMINENT_PERIL_STARTED : EVENT_IMMINENT_PERIL_CANCELLED,
			   LOG_TEXT("user", by));
	emergency->imminent_peril = on;
}
