#include "tools/ue/onnet/sip_call.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/base/text.h"

#define WARNING_DECLINED "110 user declined the call invitation"
#define WARNING_BAD_KEY "136 authentication of the MIKEY-SAKKE I_MESSAGE failed"
#define REASON_PREEMPTION(text) "preemption;cause=1;text=\"" text "\""

void sip_call_establish(struct sip_call *call, enum floor_start start)
{
	call->state = CALL_ESTABLISHED;
	media_start(call->media, true, start, call->emergency.declared);
}

/* Media shows that our answer has arrived, though its ACK has not. */
static void on_media_received(void *user)
{
	sip_call_establish(user, FLOOR_START_LISTENING);
}

/* TS 24.379 6.2.8.2: its originator ends a broadcast. */
static void on_broadcast_over(void *user)
{
	struct sip_call *call = user;

	if (call->outgoing)
		sip_call_end_here(call, "the broadcast is over");
}

int sip_call_new(struct sip_call **callp, struct agent *agent, struct timer *reaper,
		 const struct call_request *request, const struct sip_call_handler *handler)
{
	static const struct media_host media_host = { .received = on_media_received,
						      .broadcast_over = on_broadcast_over };
	struct sip_call *call = calloc(1, sizeof(*call));
	int err;

	if (!call)
		return ENOMEM;
	call->agent = agent;
	call->reaper = reaper;
	call->request = *request;
	call->handler = handler;
	timer_init(&call->reinvite.retry, agent->handset->loop, handler->retry);
	timer_init(&call->refresh.due, agent->handset->loop, handler->session_due);
	err = media_new(&call->media, agent->handset, request->peer, NULL, &media_host, call);
	if (err) {
		sip_call_free(call);
		return err;
	}
	media_set_broadcast(call->media, request->broadcast);
	*callp = call;
	return 0;
}

void sip_call_free(struct sip_call *call)
{
	dialog_release(call->dialog);
	timer_destroy(&call->reinvite.retry);
	timer_destroy(&call->refresh.due);
	media_free(call->media);
	buf_free(&call->sdp);
	free(call);
}

bool sip_call_is_over(const struct sip_call *call)
{
	return call->state == CALL_ENDING && (!call->dialog || dialog_has_ended(call->dialog));
}

void sip_call_describe(const struct sip_call *call, struct mcptt_info *info)
{
	*info = (struct mcptt_info){ 0 };
	text_copy(info->session_type, sizeof(info->session_type),
		  session_types[call->request.kind]);
	if (call->request.kind == KIND_PRIVATE)
		return;
	text_copy(info->request_uri, sizeof(info->request_uri), call->request.peer);
	text_copy(info->client_id, sizeof(info->client_id), call->agent->client_id);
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

int sip_call_start_outgoing(struct sip_call *call)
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
	sip_emergency_init(&call->emergency, &call->request, true);

	int err = dialog_prepare(&call->dialog, agent->stack, &target, call->handler->dialog, call);

	return err ? err
		   : media_offer(call->media, call->request.floor_control, asking, &call->sdp);
}

static void refuse_media(const struct sip_call *call, struct request *invite, int err)
{
	struct content content = { 0 };

	agent_add_warning(call->agent, err == EACCES ? WARNING_BAD_KEY : NULL, &content);
	request_reply(invite, err == ENOMEM ? 500 : 488, NULL, &content);
	content_free(&content);
}

bool sip_call_start_incoming(struct sip_call *call, struct request *invite, const struct body *body)
{
	int err = media_answer(call->media, body->sdp, body->sdp_len, &call->sdp);

	if (err)
		refuse_media(call, invite, err);
	else
		err = dialog_accept(&call->dialog, invite, call->handler->dialog, call);
	if (err) {
		call_show_missed(&call->request, media_problem(err));
		return false;
	}
	call->state = CALL_INVITED;
	sip_emergency_init(&call->emergency, &call->request, false);
	call->request.floor_control = media_has_floor_control(call->media);
	return true;
}

void sip_call_answer(struct sip_call *call)
{
	struct content content = { 0 };

	agent_add_contact(call->agent, &content);
	content_header(&content, "Recv-Info", "g.3gpp.mcptt-info");
	session_refresh_accept(&call->refresh, dialog_waiting_request(call->dialog), &content);
	body_write(&content, &call->sdp, NULL, NULL);
	call->state = CALL_ANSWERED;
	media_listen(call->media);
	sip_call_respond(call, 200, &content);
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
	timer_stop(&call->reinvite.retry);
	timer_stop(&call->refresh.due);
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

void sip_call_decline(struct sip_call *call, bool disclose)
{
	call->discloses_decline = disclose;
	sip_call_end_here(call, "rejected");
}

void sip_call_give_way(struct sip_call *call, const struct call_request *other)
{
	if (other->emergency) {
		call->bye_reason = REASON_PREEMPTION(CALL_PREEMPTED);
		sip_call_end_here(call, CALL_PREEMPTED);
	} else if (other->imminent_peril) {
		call->bye_reason = REASON_PREEMPTION(CALL_PREEMPTED_BY_PERIL);
		sip_call_end_here(call, CALL_PREEMPTED_BY_PERIL);
	} else {
		sip_call_end_here(call, CALL_REPLACED);
	}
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
