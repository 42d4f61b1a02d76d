#include "tools/ue/onnet/call_events.h"

#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip.h>

#include "lib/sip/headers.h"
#include "tools/ue/onnet/outgoing.h"
#include "tools/ue/onnet/reinvite.h"

static void end_by_peer(struct sip_call *call, const struct message *message, const char *usual)
{
	const sip_reason_t *header = message->sip->sip_reason;
	const char *reason = NULL;

	if (header && header->re_text)
		reason = msg_unquote_dup(msg_home(message->msg), header->re_text);
	if (!reason && header && header_value_is(header->re_protocol, "preemption"))
		reason = CALL_PREEMPTED;
	sip_call_end(call,
		     &(struct call_end){ .by_peer = true, .reason = reason ? reason : usual });
}

static void on_offer(void *owner, const struct message *request)
{
	reinvite_on_request(owner, request);
}

/* We ask for no reliable response, and so expect no offer before the 2xx. */
static void on_early_update(void *owner, const struct message *request)
{
	struct sip_call *call = owner;
	struct content content = { 0 };

	agent_add_contact(call->agent, &content);
	sip_call_respond(call, message_has_body(request) ? 488 : 200, &content);
}

static void on_cancelled(void *owner, const struct message *cancel)
{
	end_by_peer(owner, cancel, "the caller gave up");
}

static void on_acked(void *owner, const struct message *ack)
{
	struct sip_call *call = owner;

	if (call->state == CALL_ANSWERED)
		sip_call_establish(call, FLOOR_START_LISTENING);
	reinvite_on_ack(call, ack);
}

static void on_response(void *owner, const struct message *response)
{
	struct sip_call *call = owner;

	if (call->state == CALL_INVITING)
		outgoing_on_response(call, response);
	else if (message_status(response) >= 200)
		reinvite_on_response(call, response);
}

/* An INFO only adds to what Warning 111 or 149 has told us (TS 24.379 6.3.3.1.18). */
static int on_info(void *owner UNUSED, const struct message *request)
{
	const char *package = message_header(request, "Info-Package", 0);

	return !package || header_value_is(package, "g.3gpp.mcptt-info") ? 200 : 469;
}

static void on_bye(void *owner, const struct message *request)
{
	struct sip_call *call = owner;

	end_by_peer(call, request,
		    call->request.kind == KIND_PRIVATE ? "the other party hung up"
						       : "released by the server");
}

static void on_lost(void *owner)
{
	sip_call_end_here(owner, "the server did not confirm the call");
}

static void on_ended(void *owner)
{
	const struct sip_call *call = owner;

	timer_start(call->reaper, 0);
}

static void on_retry(struct timer *timer)
{
	reinvite_advance(CONTAINER_OF(timer, struct sip_call, reinvite.retry));
}

static void on_session_due(struct timer *timer)
{
	struct sip_call *call = CONTAINER_OF(timer, struct sip_call, refresh.due);

	if (call->refresh.agreed.we_refresh)
		reinvite_request(call, REINVITE_REFRESH, false);
	else
		sip_call_end_here(call, "the server did not refresh the session");
}

static const struct dialog_handler dialog_handler = {
	.offer = on_offer,
	.early_update = on_early_update,
	.cancelled = on_cancelled,
	.acked = on_acked,
	.response = on_response,
	.info = on_info,
	.bye = on_bye,
	.lost = on_lost,
	.ended = on_ended,
};

const struct sip_call_handler call_events = { &dialog_handler, on_retry, on_session_due };
