#include "tools/ue/onnet/reinvite.h"

#include <sofia-sip/sip.h>

#include "tools/ue/base/event.h"
#include "tools/ue/onnet/alert_receiver.h"

#define MOST_RETRY_AFTER_S 10

/* TS 24.380 6.3.4.3.6 */
static bool asks_for_floor(enum reinvite_purpose purpose)
{
	return purpose == REINVITE_UPGRADE || purpose == REINVITE_DECLARE_PERIL;
}

static void refuse(struct sip_call *call, const struct call_end *refusal)
{
	enum reinvite_purpose sent = call->reinvite.sent;

	if (asks_for_floor(sent))
		media_upgrade(call->media, FLOOR_UPGRADE_REFUSED);
	if (sent == REINVITE_REFRESH)
		session_refresh_postpone(&call->refresh);
	else if (sent == REINVITE_UPGRADE || sent == REINVITE_DOWNGRADE)
		call_show_emergency_refused(sent == REINVITE_DOWNGRADE, refusal);
	else
		call_show_imminent_peril_refused(sent == REINVITE_CANCEL_PERIL, refusal);
}

static void describe(const struct sip_call *call, struct content *content, struct mcptt_info *info)
{
	const struct options *options = call->agent->handset->options;

	sip_call_describe(call, info);
	if (call->reinvite.sent == REINVITE_UPGRADE) {
		sip_emergency_describe(options, call->reinvite.alert_wanted, content, info);
	} else if (call->reinvite.sent == REINVITE_DOWNGRADE) {
		info->emergency = IND_FALSE;
		info->alert = call->emergency.alerting ? IND_FALSE : IND_ABSENT;
	} else if (call->reinvite.sent == REINVITE_DECLARE_PERIL) {
		sip_emergency_describe_peril(options, content, info);
	} else if (call->reinvite.sent == REINVITE_CANCEL_PERIL) {
		info->imminent_peril = IND_FALSE;
	}
}

void reinvite_advance(struct sip_call *call)
{
	struct mcptt_info info;
	bool asking = asks_for_floor(call->reinvite.wanted) &&
		      !call->agent->handset->profile->receive_only;
	struct content content = { 0 };
	struct buf sdp = { 0 };

	if (call->reinvite.wanted == REINVITE_NONE || call->reinvite.sent != REINVITE_NONE ||
	    call->reinvite.answer_in_ack)
		return;
	call->reinvite.sent = call->reinvite.wanted;
	agent_add_contact(call->agent, &content);
	session_refresh_add_to_reinvite(&call->refresh, &content);
	describe(call, &content, &info);
	content.body.failed = media_offer_again(call->media, asking, &sdp) != 0;
	body_write(&content, &sdp, call->reinvite.sent == REINVITE_REFRESH ? NULL : &info, NULL);
	if (sip_call_send_invite(call, &content) != 0) {
		call->reinvite.wanted = REINVITE_NONE;
		refuse(call, &(struct call_end){ .reason = CANNOT_SEND });
		call->reinvite.sent = REINVITE_NONE;
	}
}

/* An emergency from an earlier call may still stand at the server, so a cancel is always sent. */
const char *reinvite_request(struct sip_call *call, enum reinvite_purpose purpose, bool alert)
{
	const char *error = emergency_command_error(call->emergency.declared, true);

	if (call->reinvite.wanted > REINVITE_REFRESH)
		return EMERGENCY_UNDER_WAY;
	if (purpose == REINVITE_UPGRADE && error && (!alert || call->emergency.alerting))
		return error;
	if (purpose == REINVITE_DECLARE_PERIL && emergency_is_on(call->emergency.declared))
		return PERIL_OUTRANKED;
	if (purpose == REINVITE_DECLARE_PERIL && call->emergency.declared.imminent_peril)
		return "the group is in imminent peril already";
	call->reinvite.wanted = purpose;
	call->reinvite.alert_wanted = alert;
	if (asks_for_floor(purpose))
		media_upgrade(call->media, FLOOR_UPGRADE_SENT);
	reinvite_advance(call);
	return NULL;
}

static void on_accepted(struct sip_call *call, const struct message *response)
{
	bool in_part = refusal_has_warning(response, WARNING_GRANTED_IN_PART);
	enum reinvite_purpose sent = call->reinvite.sent;
	bool outranked = in_part && sent == REINVITE_DECLARE_PERIL;
	const char *id = call->agent->handset->options->id;
	struct body body;

	if (!sip_call_take_answer(call, response, &body))
		return;
	session_refresh_take_2xx(&call->refresh, response);
	if (sent == REINVITE_UPGRADE)
		sip_emergency_upgraded(&call->emergency, id,
				       call->reinvite.alert_wanted && !in_part);
	else if (sent == REINVITE_DOWNGRADE)
		sip_emergency_downgraded(&call->emergency, id, in_part);
	else if (outranked)
		sip_emergency_outranks_peril(&call->emergency);
	else if (sent != REINVITE_REFRESH)
		sip_emergency_peril_changed(&call->emergency, id, sent == REINVITE_DECLARE_PERIL);
	if (in_part && !outranked)
		event_emit(EVENT_ALERT_REFUSED, LOG_BOOL("cancel", sent == REINVITE_DOWNGRADE));
	media_set_emergency(call->media, call->emergency.declared);
	if (asks_for_floor(sent))
		media_upgrade(call->media,
			      outranked ? FLOOR_UPGRADE_REFUSED : FLOOR_UPGRADE_ACCEPTED);
}

/* RFC 3261 14.1. Below zero if the response does not ask for a retry. */
static int64_t retry_after_ms(struct sip_call *call, const struct message *response)
{
	const sip_retry_after_t *after = response->sip->sip_retry_after;

	if (message_status(response) == 491)
		return dialog_glare_delay_ms(call->outgoing);
	if (message_status(response) == 500 && after && after->af_delta <= MOST_RETRY_AFTER_S)
		return (int64_t)after->af_delta * 1000;
	return session_refresh_take_422(&call->refresh, response) ? 0 : -1;
}

void reinvite_on_response(struct sip_call *call, const struct message *response)
{
	int status = message_status(response);
	char text[REFUSAL_TEXT_SIZE];
	struct call_end refusal = refusal_read(call->agent, response, text);
	int64_t after_ms = retry_after_ms(call, response);

	if (after_ms >= 0) {
		call->reinvite.sent = REINVITE_NONE;
		timer_start(&call->reinvite.retry, after_ms);
		return;
	}
	if (call->reinvite.wanted == call->reinvite.sent)
		call->reinvite.wanted = REINVITE_NONE;
	if (status < 300)
		on_accepted(call, response);
	else if (status == 408 || status == 481)
		sip_call_end(call, &refusal);
	else
		refuse(call, &refusal);
	call->reinvite.sent = REINVITE_NONE;
	if (call->state == CALL_ESTABLISHED)
		reinvite_advance(call);
}

/* Returns the status of the response. An INVITE without an offer gets one of ours. */
static int negotiate(struct sip_call *call, const struct message *message, struct body *body,
		     struct buf *sdp)
{
	bool is_invite = message_method(message) == METHOD_INVITE;

	if (!body_read(body, message))
		return 400;
	if (body->sdp)
		return media_answer(call->media, body->sdp, body->sdp_len, sdp) ? 488 : 200;
	return is_invite && media_offer_again(call->media, false, sdp) ? 500 : 200;
}

void reinvite_on_request(struct sip_call *call, const struct message *request)
{
	struct content content = { 0 };
	struct buf sdp = { 0 };
	struct body body;
	int status;

	if (call->state == CALL_ANSWERED)
		sip_call_establish(call, FLOOR_START_LISTENING);
	if ((status = negotiate(call, request, &body, &sdp)) != 200) {
		buf_free(&sdp);
		sip_call_respond(call, status, &content);
		return;
	}
	sip_emergency_take_request(&call->emergency, call->request.peer, &body.info);
	if (call->request.kind != KIND_PRIVATE)
		alert_receiver_show(&body, call->request.peer);
	media_set_emergency(call->media, call->emergency.declared);
	agent_add_contact(call->agent, &content);
	session_refresh_accept(&call->refresh, request, &content);
	if (sdp.len > 0)
		body_write(&content, &sdp, NULL, NULL);
	if (message_method(request) == METHOD_INVITE && !body.sdp) {
		call->reinvite.answer_in_ack = true;
		dialog_expect_answer_in_ack(call->dialog);
	}
	sip_call_respond(call, 200, &content);
}

void reinvite_on_ack(struct sip_call *call, const struct message *ack)
{
	if (!call->reinvite.answer_in_ack)
		return;
	call->reinvite.answer_in_ack = false;
	if (sip_call_take_answer(call, ack, &(struct body){ 0 }))
		reinvite_advance(call);
}
