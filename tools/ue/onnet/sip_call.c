#include "tools/ue/onnet/sip_call.h"

#include <errno.h>
#include <stdlib.h>

#include <sofia-sip/msg_header.h>
#include <sofia-sip/sip.h>

#include "lib/sip/headers.h"

#define WARNING_DECLINED "110 user declined the call invitation"

void sip_call_establish(struct sip_call *call, enum floor_start start)
{
	call->state = CALL_ESTABLISHED;
	media_start(call->media, true, start, call->emergency);
}

/* Media shows that our answer has arrived, though its ACK has not. */
static void on_media_received(void *user)
{
	sip_call_establish(user, FLOOR_START_LISTENING);
}

int sip_call_new(struct sip_call **callp, struct agent *agent, struct timer *reaper,
		 const struct call_request *request)
{
	static const struct media_host media_host = { .received = on_media_received };
	struct sip_call *call = calloc(1, sizeof(*call));
	int err;

	if (!call)
		return ENOMEM;
	call->agent = agent;
	call->reaper = reaper;
	call->request = *request;
	reinvite_init(call);
	err = media_new(&call->media, agent->handset, request->peer, NULL, &media_host, call);
	if (err) {
		sip_call_free(call);
		return err;
	}
	*callp = call;
	return 0;
}

void sip_call_free(struct sip_call *call)
{
	dialog_release(call->dialog);
	timer_destroy(&call->retry);
	timer_destroy(&call->session_due);
	media_free(call->media);
	buf_free(&call->sdp);
	free(call);
}

bool sip_call_is_over(const struct sip_call *call)
{
	return call->state == CALL_ENDING && (!call->dialog || dialog_has_ended(call->dialog));
}

int sip_call_send_invite(struct sip_call *call, struct content *content)
{
	agent_add_product(content);

	int err = dialog_send_offer(call->dialog, METHOD_INVITE, MAX_FORWARDS, content);

	content_free(content);
	return err;
}

void sip_call_respond(struct sip_call *call, int status, struct content *content)
{
	dialog_respond(call->dialog, status, NULL, content);
	content_free(content);
}

/* By default the caller is not told why (TS 23.179 10.9.2.2.2.2). */
static void refuse_invite(struct sip_call *call)
{
	struct content content = { 0 };

	agent_add_warning(call->agent, call->discloses_decline ? WARNING_DECLINED : NULL, &content);
	sip_call_respond(call, call->bye_reason ? 486 : 480, &content);
}

static void end_dialog(struct sip_call *call, enum sip_call_state state)
{
	struct content content = { 0 };

	if (state == CALL_INVITED)
		refuse_invite(call);
	else if (state == CALL_ESTABLISHED)
		dialog_presume_ack(call->dialog);
	content_header(&content, "Reason", call->bye_reason);
	agent_add_product(&content);
	dialog_end(call->dialog, &content);
	content_free(&content);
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
	if (call->dialog)
		end_dialog(call, state);
	timer_start(call->reaper, 0);
}

void sip_call_end_here(struct sip_call *call, const char *reason)
{
	sip_call_end(call, &(struct call_end){ .reason = reason });
}

bool sip_call_take_answer(struct sip_call *call, const struct message *message, struct body *body)
{
	int err = EBADMSG;

	if (body_read(body, message) && body->sdp)
		err = media_take_answer(call->media, body->sdp, body->sdp_len);
	if (err)
		sip_call_end_here(call, media_problem(err));
	return !err;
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
	if (!call->answer_in_ack)
		return;
	call->answer_in_ack = false;
	if (sip_call_take_answer(call, ack, &(struct body){ 0 }))
		reinvite_advance(call);
}

static void on_response(void *owner, const struct message *response)
{
	struct sip_call *call = owner;

	if (call->state == CALL_INVITING)
		outgoing_on_response(call, response);
	else if (message_status(response) >= 200)
		reinvite_on_response(call, response);
}

/* The one INFO of a private call repeats what Warning 149 has told us (TS 24.379 6.3.3.1.18). */
static int on_info(void *owner UNUSED, const struct message *request)
{
	const char *package = message_header(request, "Info-Package", 0);

	return !package || header_value_is(package, "g.3gpp.mcptt-info") ? 200 : 469;
}

static void on_bye(void *owner, const struct message *request)
{
	end_by_peer(owner, request, "the other party hung up");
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

const struct dialog_handler sip_call_dialog_handler = {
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
