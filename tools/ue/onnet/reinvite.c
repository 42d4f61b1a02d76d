/* Re-INVITEs and UPDATEs in both directions: emergencies, refreshes, hold and moved media. */
#include <sofia-sip/sip.h>

#include "lib/base/clock.h"
#include "tools/ue/base/event.h"
#include "tools/ue/onnet/sip_call.h"

#define MOST_RETRY_AFTER_S 10

/* TS 24.379 6.2.3.1.1: a client that answers does the refreshing. */
static const struct session_policy session_policy = { .prefers_to_refresh = true };

static void time_session(struct sip_call *call)
{
	timer_start_at(&call->session_due, earlier(session_timer_refresh_time(&call->session),
						   session_timer_expiry_time(&call->session)));
}

static void on_session_due(struct timer *timer)
{
	struct sip_call *call = CONTAINER_OF(timer, struct sip_call, session_due);

	if (call->session.we_refresh)
		reinvite_request(call, REINVITE_REFRESH, false);
	else
		sip_call_end_here(call, "the server did not refresh the session");
}

void reinvite_ask_for_session(const struct sip_call *call, struct content *content)
{
	uint32_t asked_s = call->agent->handset->options->settings.session_expires_s;

	if (call->state == CALL_INVITING)
		content_headerf(content, "Session-Expires", "%u",
				asked_s > call->min_se_s ? asked_s : call->min_se_s);
	else
		session_timer_add_to_request(&call->session, content);
	if (call->min_se_s)
		content_headerf(content, "Min-SE", "%u", call->min_se_s);
}

bool reinvite_lengthen_session(struct sip_call *call, const struct message *response)
{
	uint32_t least_s = message_session_expires(response).min_seconds;

	if (message_status(response) != 422 || least_s <= call->min_se_s)
		return false;
	call->min_se_s = least_s;
	if (call->session.interval_s)
		call->session.interval_s = least_s;
	return true;
}

void reinvite_take_session(struct sip_call *call, const struct message *response)
{
	session_timer_take_response(&call->session, &session_policy, response, clock_mono_ms());
	time_session(call);
}

void reinvite_grant_session(struct sip_call *call, const struct message *request,
			    struct content *content)
{
	session_timer_take_request(&call->session, &session_policy, request, clock_mono_ms());
	session_timer_add_to_response(&call->session, content);
	time_session(call);
}

void reinvite_describe_emergency(const struct sip_call *call, bool alert, struct content *content,
				 struct mcptt_info *info)
{
	content_header(content, "Resource-Priority",
		       call->agent->handset->options->resource_priority);
	info->emergency = IND_TRUE;
	info->alert = alert ? IND_TRUE : IND_FALSE;
}

static void refuse(struct sip_call *call, const struct call_end *refusal)
{
	if (call->sent == REINVITE_UPGRADE)
		media_upgrade(call->media, FLOOR_UPGRADE_REFUSED);
	if (call->sent != REINVITE_REFRESH) {
		call_show_emergency_refused(call->sent == REINVITE_DOWNGRADE, refusal);
		return;
	}
	call->session.refreshed_ms = clock_mono_ms();
	time_session(call);
}

void reinvite_advance(struct sip_call *call)
{
	struct mcptt_info info = { .session_type = "private" };
	bool asking =
		call->wanted == REINVITE_UPGRADE && !call->agent->handset->profile->receive_only;
	struct content content = { 0 };
	struct buf sdp = { 0 };

	if (call->wanted == REINVITE_NONE || call->sent != REINVITE_NONE || call->answer_in_ack)
		return;
	call->sent = call->wanted;
	agent_add_contact(call->agent, &content);
	reinvite_ask_for_session(call, &content);
	if (call->sent == REINVITE_UPGRADE) {
		reinvite_describe_emergency(call, call->alert_wanted, &content, &info);
	} else if (call->sent == REINVITE_DOWNGRADE) {
		info.emergency = IND_FALSE;
		info.alert = call->alerting ? IND_FALSE : IND_ABSENT;
	}
	content.body.failed = media_offer_again(call->media, asking, &sdp) != 0;
	body_write(&content, &sdp, call->sent == REINVITE_REFRESH ? NULL : &info, NULL);
	if (sip_call_send_invite(call, &content) != 0) {
		call->wanted = REINVITE_NONE;
		refuse(call, &(struct call_end){ .reason = "the request cannot be sent" });
		call->sent = REINVITE_NONE;
	}
}

static void on_retry(struct timer *timer)
{
	reinvite_advance(CONTAINER_OF(timer, struct sip_call, retry));
}

void reinvite_init(struct sip_call *call)
{
	timer_init(&call->retry, call->agent->handset->loop, on_retry);
	timer_init(&call->session_due, call->agent->handset->loop, on_session_due);
}

/* An emergency from an earlier call may still stand at the server, so a cancel is always sent. */
const char *reinvite_request(struct sip_call *call, enum reinvite_purpose purpose, bool alert)
{
	const char *error = emergency_command_error(call->emergency, true);

	if (call->wanted > REINVITE_REFRESH)
		return EMERGENCY_UNDER_WAY;
	if (purpose == REINVITE_UPGRADE && error && (!alert || call->alerting))
		return error;
	call->wanted = purpose;
	call->alert_wanted = alert;
	if (purpose == REINVITE_UPGRADE)
		media_upgrade(call->media, FLOOR_UPGRADE_SENT);
	reinvite_advance(call);
	return NULL;
}

static void on_accepted(struct sip_call *call, const struct message *response)
{
	bool alert_refused = message_warning_code(response) == WARNING_ALERT_REFUSED;
	const char *id = call->agent->handset->options->id;
	struct body body;

	if (!sip_call_take_answer(call, response, &body))
		return;
	reinvite_take_session(call, response);
	if (call->sent == REINVITE_UPGRADE) {
		call->alerting |= call->alert_wanted && !alert_refused;
		call->emergency.ours = false;
		emergency_declare(&call->emergency.ours, id, call->alerting);
	} else if (call->sent == REINVITE_DOWNGRADE) {
		call->alerting &= alert_refused;
		call->emergency.ours = true;
		emergency_cancel(&call->emergency, id);
	}
	if (alert_refused)
		event_emit(EVENT_ALERT_REFUSED,
			   LOG_BOOL("cancel", call->sent == REINVITE_DOWNGRADE));
	media_set_emergency(call->media, call->emergency);
	if (call->sent == REINVITE_UPGRADE)
		media_upgrade(call->media, FLOOR_UPGRADE_ACCEPTED);
}

/* RFC 3261 14.1. Below zero if the response does not ask for a retry. */
static int64_t retry_after_ms(struct sip_call *call, const struct message *response)
{
	const sip_retry_after_t *after = response->sip->sip_retry_after;

	if (message_status(response) == 491)
		return dialog_glare_delay_ms(call->outgoing);
	if (message_status(response) == 500 && after && after->af_delta <= MOST_RETRY_AFTER_S)
		return (int64_t)after->af_delta * 1000;
	return reinvite_lengthen_session(call, response) ? 0 : -1;
}

void reinvite_on_response(struct sip_call *call, const struct message *response)
{
	int status = message_status(response);
	char text[REFUSAL_TEXT_SIZE];
	struct call_end refusal = refusal_read(call->agent, response, text);
	int64_t after_ms = retry_after_ms(call, response);

	if (after_ms >= 0) {
		call->sent = REINVITE_NONE;
		timer_start(&call->retry, after_ms);
		return;
	}
	if (call->wanted == call->sent)
		call->wanted = REINVITE_NONE;
	if (status < 300)
		on_accepted(call, response);
	else if (status == 408 || status == 481)
		sip_call_end(call, &refusal);
	else
		refuse(call, &refusal);
	call->sent = REINVITE_NONE;
	if (call->state == CALL_ESTABLISHED)
		reinvite_advance(call);
}

/* A cancel names the other party also when an operator or a timer is behind it. */
static void follow_emergency(struct sip_call *call, const struct mcptt_info *info)
{
	if (info->emergency == IND_TRUE)
		emergency_declare(&call->emergency.theirs,
				  info->calling_user_id[0] ? info->calling_user_id
							   : call->request.peer,
				  info->alert == IND_TRUE);
	else if (info->emergency == IND_FALSE)
		emergency_cancel(&call->emergency, NULL);
	media_set_emergency(call->media, call->emergency);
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
	follow_emergency(call, &body.info);
	agent_add_contact(call->agent, &content);
	reinvite_grant_session(call, request, &content);
	if (sdp.len > 0)
		body_write(&content, &sdp, NULL, NULL);
	if (message_method(request) == METHOD_INVITE && !body.sdp) {
		call->answer_in_ack = true;
		dialog_expect_answer_in_ack(call->dialog);
	}
	sip_call_respond(call, 200, &content);
}
