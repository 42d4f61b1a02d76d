#include "tools/ue/onnet/outgoing.h"

#include "tools/ue/base/event.h"

static void send_invite(struct sip_call *call)
{
	const struct call_request *request = &call->request;
	struct agent *agent = call->agent;
	const struct options *options = agent->handset->options;
	struct content content = { 0 };
	struct buf sdp = { 0 };
	struct mcptt_info info;

	sip_call_describe(call, &info);
	agent_add_contact(agent, &content);
	agent_add_service(agent, &content);
	content_header(&content, "Recv-Info", "g.3gpp.mcptt-info");
	if (request->mode != MODE_UNSTATED)
		content_header(&content,
			       request->mode == MODE_FORCED ? "Priv-Answer-Mode" : "Answer-Mode",
			       request->mode == MODE_MANUAL ? "Manual" : "Auto");
	session_refresh_add_to_invite(&call->refresh, options->settings.session_expires_s,
				      &content);
	if (request->emergency)
		sip_emergency_describe(options, request->alert, &content, &info);
	else if (request->imminent_peril)
		sip_emergency_describe_peril(options, &content, &info);
	if (request->broadcast)
		info.broadcast = IND_TRUE;
	buf_add(&sdp, call->sdp.data, call->sdp.len);
	body_write(&content, &sdp, &info, request->kind == KIND_PRIVATE ? request->peer : NULL);
	if (sip_call_send_invite(call, &content) != 0)
		sip_call_end_here(call, CANNOT_SEND);
}

static void on_answered(struct sip_call *call, const struct message *response)
{
	bool in_part = refusal_has_warning(response, WARNING_GRANTED_IN_PART);
	struct body body;

	dialog_ack(call->dialog);
	if (!sip_call_take_answer(call, response, &body))
		return;
	sip_emergency_take_answer(&call->emergency, &call->request, &body.info, in_part);
	/* A call that is running does not become a broadcast, and may be one already. */
	if (refusal_has_warning(response, WARNING_CALL_EXISTS))
		media_set_broadcast(call->media, body.info.broadcast == IND_TRUE);
	session_refresh_take_2xx(&call->refresh, response);
	sip_call_establish(call, media_floor_start(call->media));
	if (refusal_has_warning(response, WARNING_MEMBERS_MISSING))
		event_emit_bare(EVENT_MEMBERS_MISSING);
	if (in_part && call->request.imminent_peril)
		sip_emergency_outranks_peril(&call->emergency);
	else if (in_part)
		event_emit(EVENT_ALERT_REFUSED, LOG_BOOL("cancel", false));
}

/* The user need not know a group's type: the server names it if we ask for the other one. */
static bool correct_kind(struct sip_call *call, int warning)
{
	struct call_request *request = &call->request;

	if (request->kind == KIND_PRIVATE || request->broadcast || call->attempt.kind_corrected ||
	    warning !=
		    (request->kind == KIND_CHAT ? WARNING_PREARRANGED_GROUP : WARNING_CHAT_GROUP))
		return false;
	request->kind = request->kind == KIND_CHAT ? KIND_PREARRANGED : KIND_CHAT;
	call->attempt.kind_corrected = true;
	return true;
}

/* A server that has lost our binding cannot tell us so before we ask it for something. */
static void on_refused(struct sip_call *call, const struct message *response)
{
	char *text = call->attempt.refusal_text;

	call->attempt.refusal = call->request.kind == KIND_PRIVATE
					? refusal_read(call->agent, response, text)
					: refusal_read_for_group(call->agent, response, text);
	if (call->attempt.refusal.warning != WARNING_USER_UNKNOWN || !call->attempt.registration) {
		sip_call_end(call, &call->attempt.refusal);
		return;
	}
	registration_renew(call->attempt.registration, call->attempt.refusal.reason);
	call->attempt.registration = NULL;
	call->attempt.awaits_registration = true;
}

void outgoing_resume(struct sip_call *call, bool registered)
{
	if (!call->attempt.awaits_registration)
		return;
	call->attempt.awaits_registration = false;
	if (registered)
		send_invite(call);
	else
		sip_call_end(call, &call->attempt.refusal);
}

void outgoing_on_response(struct sip_call *call, const struct message *response)
{
	int status = message_status(response);

	if (status == 180 && !call->attempt.rang) {
		call->attempt.rang = true;
		event_emit(EVENT_RINGING, LOG_TEXT("peer", call->request.peer));
	} else if (status / 100 == 2) {
		on_answered(call, response);
	} else if (session_refresh_take_422(&call->refresh, response) ||
		   (status >= 300 && correct_kind(call, message_warning_code(response)))) {
		send_invite(call);
	} else if (status >= 300) {
		on_refused(call, response);
	}
}

void outgoing_start(struct sip_call *call, struct ue_registration *registration,
		    bool awaits_affiliation)
{
	int err = sip_call_start_outgoing(call);

	call->attempt.registration = registration;
	call->attempt.awaits_affiliation = awaits_affiliation;
	if (err)
		sip_call_end_here(call, media_problem(err));
	else if (!awaits_affiliation)
		send_invite(call);
}

void outgoing_on_affiliation(struct sip_call *call)
{
	if (!call->attempt.awaits_affiliation)
		return;
	call->attempt.awaits_affiliation = false;
	send_invite(call);
}
