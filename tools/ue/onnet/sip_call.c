#include "tools/ue/onnet/sip_call.h"

#include <errno.h>
#include <stdlib.h>

#include <sofia-sip/msg_header.h>

#include "lib/sip/headers.h"

#define WARNING_DECLINED "110 user declined the call invitation"

void sip_call_establish(struct sip_call *call, enum floor_start start)
{
	call->state = CALL_ESTABLISHED;
	call->invite.responded = change_on_response;
	media_start(call->media, true, start, call->emergency);
}

/* Media shows that our answer has arrived, though its ACK has not. */
static void on_media_heard(void *user)
{
	sip_call_establish(user, FLOOR_START_LISTENING);
}

static void on_bye_response(struct exchange *exchange, const struct message *response UNUSED)
{
	sip_call_wind_down(CONTAINER_OF(exchange, struct sip_call, bye));
}

int sip_call_new(struct sip_call **callp, struct agent *agent, struct timer *reaper,
		 const struct call_request *request)
{
	static const struct media_host media_host = { .heard = on_media_heard };
	struct sip_call *call = calloc(1, sizeof(*call));
	int err;

	if (!call)
		return ENOMEM;
	call->agent = agent;
	call->reaper = reaper;
	call->request = *request;
	call->invite.agent = agent;
	call->bye = (struct exchange){ .agent = agent, .responded = on_bye_response };
	if ((err = change_init(call)) != 0 ||
	    (err = media_new(&call->media, agent->handset, request->peer, NULL, &media_host,
			     call))) {
		sip_call_free(call);
		return err;
	}
	*callp = call;
	return 0;
}

void sip_call_set_leg(struct sip_call *call, nta_leg_t *leg)
{
	call->leg = leg;
	call->invite.leg = leg;
	call->bye.leg = leg;
}

static void drop_invite(struct sip_call *call)
{
	if (call->invited)
		nta_incoming_destroy(call->invited);
	call->invited = NULL;
	call->answer_in_ack = false;
}

void sip_call_free(struct sip_call *call)
{
	drop_invite(call);
	exchange_stop(&call->invite);
	exchange_stop(&call->bye);
	nta_leg_destroy(call->leg);
	timer_destroy(&call->retry);
	timer_destroy(&call->session_due);
	media_free(call->media);
	buf_free(&call->sdp);
	free(call);
}

bool sip_call_is_over(const struct sip_call *call)
{
	return call->state == CALL_ENDING && !call->invite.transaction && !call->bye.transaction &&
	       !call->invited;
}

/* A callee sends no BYE before its answer is acknowledged (RFC 3261 15). */
void sip_call_wind_down(struct sip_call *call)
{
	struct content content = { 0 };

	if (call->bye_due && !call->invited) {
		call->bye_due = false;
		content_header(&content, "Reason", call->bye_reason);
		exchange_start(&call->bye, "BYE", NULL, &content);
	}
	timer_start(call->reaper, 0);
}

/* By default the caller is not told why (TS 23.179 10.9.2.2.2.2). */
static void refuse_invite(struct sip_call *call, const struct call_end *end)
{
	if (end->by_peer)
		agent_conclude(call->agent, call->invited, 487, NULL);
	else if (call->bye_reason)
		agent_conclude(call->agent, call->invited, 486, NULL);
	else
		agent_conclude(call->agent, call->invited, 480,
			       call->declines_openly ? WARNING_DECLINED : NULL);
	call->invited = NULL;
}

void sip_call_end(struct sip_call *call, const struct call_end *end)
{
	enum sip_call_state state = call->state;

	if (state == CALL_ENDING)
		return;
	call->state = CALL_ENDING;
	timer_stop(&call->retry);
	timer_stop(&call->session_due);
	media_end(call->media, end);
	call->media = NULL;
	if (state == CALL_INVITING)
		exchange_cancel(&call->invite);
	else if (state == CALL_INVITED)
		refuse_invite(call, end);
	else
		call->bye_due = !end->by_peer;
	if (state == CALL_ESTABLISHED || end->by_peer)
		drop_invite(call);
	sip_call_wind_down(call);
}

void sip_call_end_here(struct sip_call *call, const char *reason)
{
	sip_call_end(call, &(struct call_end){ .reason = reason });
}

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

static void on_ack(struct sip_call *call, const struct message *ack)
{
	bool has_answer = call->answer_in_ack;
	struct body body;
	int err = EBADMSG;

	drop_invite(call);
	if (call->state == CALL_ENDING) {
		sip_call_wind_down(call);
	} else if (call->state == CALL_ANSWERED) {
		sip_call_establish(call, FLOOR_START_LISTENING);
	} else if (has_answer) {
		if (body_read(&body, ack) && body.sdp)
			err = media_take_answer(call->media, body.sdp, body.sdp_len);
		if (err)
			sip_call_end_here(call, media_problem(err));
	}
}

static int on_ack_or_cancel(void *owner, nta_incoming_t *invite, const sip_t *sip)
{
	struct sip_call *call = owner;
	struct message message;

	if (!sip) {
		drop_invite(call);
		sip_call_end_here(call, "the server did not confirm the call");
		sip_call_wind_down(call);
		return 0;
	}
	message_init(&message, nta_incoming_getrequest_ackcancel(invite),
		     call->agent->server.transport);
	if (message_method(&message) == METHOD_ACK)
		on_ack(call, &message);
	else if (call->state == CALL_INVITED)
		end_by_peer(call, &message, "the caller gave up");
	msg_destroy(message.msg);
	return 0;
}

void sip_call_hold_invite(struct sip_call *call, nta_incoming_t *invite)
{
	drop_invite(call);
	call->invited = invite;
	nta_incoming_bind(invite, on_ack_or_cancel, call);
}

/* The one INFO of a private call repeats what Warning 149 has told us (TS 24.379 6.3.3.1.18). */
static int status_for_info(const struct message *message)
{
	const char *package = message_header(message, "Info-Package", 0);

	return !package || header_value_is(package, "g.3gpp.mcptt-info") ? 200 : 469;
}

int sip_call_on_request(void *owner, nta_leg_t *leg UNUSED, nta_incoming_t *request,
			const sip_t *sip UNUSED)
{
	struct sip_call *call = owner;
	struct message message;
	enum method method;
	int status = 200;

	if (!agent_admit(call->agent, request, &message))
		return 0;
	method = message_method(&message);
	if (method == METHOD_BYE) {
		end_by_peer(call, &message, "the other party hung up");
	} else if (call->state == CALL_ENDING || method == METHOD_CANCEL) {
		status = 481;
	} else if (method == METHOD_INVITE || method == METHOD_UPDATE) {
		change_on_request(call, request, &message);
		return 0;
	} else if (method == METHOD_INFO) {
		status = status_for_info(&message);
	} else if (method != METHOD_OPTIONS) {
		status = 405;
	}
	agent_conclude(call->agent, request, status, NULL);
	return 0;
}
