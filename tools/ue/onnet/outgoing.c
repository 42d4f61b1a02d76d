/* Placing a call (TS 24.379 11.1.1.2.1.1). */
#include <errno.h>

#include "tools/ue/event.h"
#include "tools/ue/onnet/sip_call.h"

static void send_invite(struct sip_call *call)
{
	const struct call_request *request = &call->request;
	struct mcptt_info info = { .session_type = "private" };
	struct agent *agent = call->agent;
	struct content content = { 0 };
	struct buf sdp = { 0 };

	agent_introduce(agent, &content);
	content_header(&content, "Accept-Contact", "*;" MCPTT_TAG ";require;explicit");
	content_header(&content, "Accept-Contact", "*;" MCPTT_ICSI_TAG ";require;explicit");
	content_header(&content, "P-Preferred-Service", MCPTT_ICSI);
	content_headerf(&content, "P-Preferred-Identity", "<%s>", agent->public_id);
	content_header(&content, "Recv-Info", "g.3gpp.mcptt-info");
	if (request->mode != MODE_UNSTATED)
		content_header(&content,
			       request->mode == MODE_FORCED ? "Priv-Answer-Mode" : "Answer-Mode",
			       request->mode == MODE_MANUAL ? "Manual" : "Auto");
	change_ask_for_session(call, &content);
	if (request->emergency)
		change_describe_emergency(call, request->alert, &content, &info);
	buf_add(&sdp, call->sdp.data, call->sdp.len);
	body_write(&content, &sdp, &info, request->peer);
	if (exchange_start(&call->invite, "INVITE", agent->service_uri, &content) != 0)
		sip_call_end_here(call, "the request cannot be sent");
}

static void on_answered(struct sip_call *call, const struct message *response)
{
	bool alert_refused = message_warning_code(response) == WARNING_ALERT_REFUSED;
	struct body body;
	int err = EBADMSG;

	if (body_read(&body, response) && body.sdp)
		err = media_take_answer(call->media, body.sdp, body.sdp_len);
	if (err) {
		call->bye_due = true;
		sip_call_end_here(call, media_problem(err));
		return;
	}
	/* The server keeps an emergency from one call to the next. */
	call->emergency.theirs = !call->request.emergency && body.info.emergency == IND_TRUE;
	call->alerting = call->request.alert && !alert_refused;
	change_take_session(call, response);
	sip_call_establish(call, media_floor_start(call->media));
	if (alert_refused)
		event_emit(EVENT_ALERT_REFUSED, LOG_BOOL("cancel", false));
}

static void confirm_dialog(struct sip_call *call, const struct message *response)
{
	const sip_t *sip = response->sip;

	if (sip->sip_to->a_tag)
		nta_leg_rtag(call->leg, sip->sip_to->a_tag);
	nta_leg_client_route(call->leg, sip->sip_record_route, sip->sip_contact);
	exchange_acknowledge(&call->invite, response);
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

static void on_response(struct exchange *exchange, const struct message *response)
{
	struct sip_call *call = CONTAINER_OF(exchange, struct sip_call, invite);
	int status = message_status(response);

	if (status / 100 == 2)
		confirm_dialog(call, response);
	if (call->state == CALL_ENDING) {
		call->bye_due = status / 100 == 2; /* it crossed our CANCEL */
		sip_call_wind_down(call);
	} else if (status == 180 && !call->rang) {
		call->rang = true;
		event_emit(EVENT_RINGING, LOG_TEXT("peer", call->request.peer));
	} else if (status / 100 == 2) {
		on_answered(call, response);
	} else if (change_lengthen_session(call, response)) {
		send_invite(call);
	} else if (status >= 300) {
		on_refused(call, response);
	}
}

void outgoing_start(struct sip_call *call, struct registration *registration)
{
	struct agent *agent = call->agent;
	bool asking = !call->request.listen && !agent->handset->profile->receive_only;
	int err = ENOMEM;

	call->state = CALL_INVITING;
	call->outgoing = true;
	call->registration = registration;
	call->emergency.ours = call->request.emergency;
	call->invite.responded = on_response;
	sip_call_set_leg(call, agent_new_leg(agent, agent->service_uri, sip_call_on_request, call));
	if (call->leg)
		err = media_offer(call->media, call->request.floor_control, asking, &call->sdp);
	if (err)
		sip_call_end_here(call, media_problem(err));
	else
		send_invite(call);
}
