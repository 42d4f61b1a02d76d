/* Placing a call (TS 24.379 11.1.1.2.1.1). */
#include "lib/base/text.h"
#include "tools/ue/base/event.h"
#include "tools/ue/onnet/sip_call.h"

static void send_invite(struct sip_call *call)
{
	const struct call_request *request = &call->request;
	struct mcptt_info info = { .session_type = "private" };
	struct agent *agent = call->agent;
	struct content content = { 0 };
	struct buf sdp = { 0 };

	agent_add_contact(agent, &content);
	content_header(&content, "Accept-Contact", "*;" MCPTT_TAG ";require;explicit");
	content_header(&content, "Accept-Contact", "*;" MCPTT_ICSI_TAG ";require;explicit");
	content_header(&content, "P-Preferred-Service", MCPTT_ICSI);
	content_header(&content, "P-Preferred-Identity", agent->public_id);
	content_header(&content, "Recv-Info", "g.3gpp.mcptt-info");
	if (request->mode != MODE_UNSTATED)
		content_header(&content,
			       request->mode == MODE_FORCED ? "Priv-Answer-Mode" : "Answer-Mode",
			       request->mode == MODE_MANUAL ? "Manual" : "Auto");
	reinvite_ask_for_session(call, &content);
	if (request->emergency)
		reinvite_describe_emergency(call, request->alert, &content, &info);
	buf_add(&sdp, call->sdp.data, call->sdp.len);
	body_write(&content, &sdp, &info, request->peer);
	if (sip_call_send_invite(call, &content) != 0)
		sip_call_end_here(call, "the request cannot be sent");
}

static void on_answered(struct sip_call *call, const struct message *response)
{
	bool alert_refused = message_warning_code(response) == WARNING_ALERT_REFUSED;
	struct body body;

	dialog_ack(call->dialog);
	if (!sip_call_take_answer(call, response, &body))
		return;
	/* The server keeps an emergency from one call to the next. */
	call->emergency.theirs = !call->request.emergency && body.info.emergency == IND_TRUE;
	call->alerting = call->request.alert && !alert_refused;
	reinvite_take_session(call, response);
	sip_call_establish(call, media_floor_start(call->media));
	if (alert_refused)
		event_emit(EVENT_ALERT_REFUSED, LOG_BOOL("cancel", false));
}

/* A server that has lost our binding cannot tell us so before we ask it for something. */
static void on_refused(struct sip_call *call, const struct message *response)
{
	call->refusal = refusal_read(call->agent, response, call->refusal_text);
	if (call->refusal.warning != WARNING_USER_UNKNOWN || !call->registration) {
		sip_call_end(call, &call->refusal);
		return;
	}
	registration_renew(call->registration, call->refusal.reason);
	call->registration = NULL;
	call->awaits_registration = true;
}

void outgoing_resume(struct sip_call *call, bool registered)
{
	if (!call->awaits_registration)
		return;
	call->awaits_registration = false;
	if (registered)
		send_invite(call);
	else
		sip_call_end(call, &call->refusal);
}

void outgoing_on_response(struct sip_call *call, const struct message *response)
{
	int status = message_status(response);

	if (status == 180 && !call->rang) {
		call->rang = true;
		event_emit(EVENT_RINGING, LOG_TEXT("peer", call->request.peer));
	} else if (status / 100 == 2) {
		on_answered(call, response);
	} else if (reinvite_lengthen_session(call, response)) {
		send_invite(call);
	} else if (status >= 300) {
		on_refused(call, response);
	}
}

void outgoing_start(struct sip_call *call, struct ue_registration *registration)
{
	struct agent *agent = call->agent;
	bool asking = !call->request.listen && !agent->handset->profile->receive_only;
	char to[AGENT_TEXT_SIZE];
	const struct dialog_target target = { .from = agent->public_id,
					      .to = to,
					      .request_uri = agent->service_uri,
					      .hop = agent->server };

	text_format(to, sizeof(to), "<%s>", agent->service_uri);
	call->state = CALL_INVITING;
	call->outgoing = true;
	call->registration = registration;
	call->emergency.ours = call->request.emergency;

	int err = dialog_prepare(&call->dialog, agent->stack, &target, &sip_call_dialog_handler,
				 call);

	if (!err)
		err = media_offer(call->media, call->request.floor_control, asking, &call->sdp);
	if (err)
		sip_call_end_here(call, media_problem(err));
	else
		send_invite(call);
}
