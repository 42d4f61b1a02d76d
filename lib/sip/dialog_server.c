/* Requests that a dialog receives. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"

static bool is_invite(const struct request *request)
{
	return message_method(&request->message) == METHOD_INVITE;
}

static void on_acked(struct dialog *dialog, const struct message *ack)
{
	dialog_presume_ack(dialog);
	if (dialog->ending)
		dialog_go_on_ending(dialog);
	else
		dialog->handler->acked(dialog->owner, ack);
}

static void on_unacknowledged(struct dialog *dialog)
{
	dialog_presume_ack(dialog);
	if (dialog->ending)
		dialog_go_on_ending(dialog);
	else
		dialog->handler->lost(dialog->owner);
}

static void on_ack_or_cancel(struct transaction_user *user, const struct message *message)
{
	struct dialog *dialog = CONTAINER_OF(user, struct request, user)->dialog;

	if (!message) {
		on_unacknowledged(dialog);
	} else if (message_method(message) == METHOD_ACK) {
		on_acked(dialog, message);
	} else {
		dialog_respond(dialog, 487, "Request Terminated", NULL);
		dialog->handler->cancelled(dialog->owner, message);
	}
}

void dialog_wait_on(struct dialog *dialog, struct request *request)
{
	dialog->waiting = request;
	request->dialog = dialog;
	request->user.notify = on_ack_or_cancel;
	server_transaction_set_tag(&request->user, dialog->tag);
}

/* Some clients choose the same Call-ID and tag as others, so the sender is part of the name. */
static char *name_of_invite(const sip_t *sip)
{
	const url_t *from = sip->sip_from->a_url;

	return su_sprintf(NULL, "%s %u %s %s@%s", sip->sip_call_id->i_id, sip->sip_cseq->cs_seq,
			  sip->sip_from->a_tag ? sip->sip_from->a_tag : "",
			  from->url_user ? from->url_user : "",
			  from->url_host ? from->url_host : "");
}

bool dialogs_is_merged_request(const struct stack *stack, const struct message *invite)
{
	char *name = table_count(&stack->invited) ? name_of_invite(invite->sip) : NULL;
	bool found = name && table_find(&stack->invited, name);

	free(name);
	return found;
}

static void note_invite_name(struct dialog *dialog, const sip_t *sip)
{
	struct table *invited = &dialog->stack->invited;
	char *name = name_of_invite(sip);

	if (name && !table_find(invited, name) &&
	    table_add(invited, &dialog->invited_entry, name) == 0)
		dialog->invite_name = name;
	else
		free(name);
}

static int learn_from_invite(struct dialog *dialog, const struct message *invite)
{
	const sip_t *sip = invite->sip;
	const url_t *first_hop = sip->sip_contact ? sip->sip_contact->m_url : NULL;

	if (sip->sip_record_route)
		first_hop = sip->sip_record_route->r_url;
	dialog->phase = DIALOG_INVITED;
	dialog->remote_cseq = sip->sip_cseq->cs_seq;
	dialog->local = party_text(sip->sip_to);
	dialog->remote = party_text(sip->sip_from);
	dialog->secure = dialog_is_secure(&invite->source, sip->sip_request->rq_url, first_hop);
	if (!dialog->local || !dialog->remote || dialog_learn_flow(dialog, invite) != 0 ||
	    text_replace(&dialog->call_id, sip->sip_call_id->i_id) != 0)
		return ENOMEM;
	return path_learn(&dialog->path, sip);
}

int dialog_accept(struct dialog **dialogp, struct request *invite,
		  const struct dialog_handler *handler, void *owner)
{
	int err = request_keep(invite);

	if (err)
		return err;

	struct dialog *dialog = dialog_new(invite->stack, NULL, handler, owner);

	err = dialog ? learn_from_invite(dialog, &invite->message) : ENOMEM;
	if (!err) {
		dialog_wait_on(dialog, invite);
		note_invite_name(dialog, invite->message.sip);
		*dialogp = dialog;
		return 0;
	}
	if (dialog)
		dialog_free(dialog);
	if (err == EINVAL)
		request_refuse(invite, 400, "Missing Or Bad Contact", NULL,
			       "no SIP URI in Contact");
	else
		request_refuse(invite, 500, NULL, NULL, "out of memory");
	return err;
}

const struct message *dialog_waiting_request(const struct dialog *dialog)
{
	return dialog->waiting ? &dialog->waiting->message : NULL;
}

void dialog_expect_answer_in_ack(struct dialog *dialog)
{
	dialog->answer_in_ack = true;
}

/* RFC 3261 14.2 */
static void refuse_overlapping(struct request *request)
{
	struct content content = { 0 };

	content_headerf(&content, "Retry-After", "%u", 1 + random_u32() % 10);
	request_refuse(request, 500, "Previous Request Pending", &content,
		       "the previous request in the dialog is not answered yet");
	content_free(&content);
}

/* RFC 3311. The first INVITE, if it is the peer's, waits on meanwhile. */
static void take_early_update(struct dialog *dialog, struct dialog_path *path,
			      struct request *update)
{
	if (path_refresh_target(path, update->message.sip) == ENOMEM) {
		request_refuse(update, 500, NULL, NULL, "out of memory");
		return;
	}
	dialog->early_update = update;
	dialog->handler->early_update(dialog->owner, &update->message);
}

/* False if the request has been refused. */
static bool refresh_target_and_wait(struct dialog *dialog, struct request *request)
{
	if (path_refresh_target(&dialog->path, request->message.sip) == ENOMEM ||
	    (!dialog->path.routes && dialog->alias &&
	     dialog_learn_flow(dialog, &request->message) != 0)) {
		request_refuse(request, 500, NULL, NULL, "out of memory");
		return false;
	}
	dialog_wait_on(dialog, request);
	return true;
}

static void take_offer(struct dialog *dialog, struct request *request)
{
	bool negotiates = is_invite(request) || message_has_body(&request->message);

	if (dialog->phase == DIALOG_INVITED && !negotiates) {
		take_early_update(dialog, &dialog->path, request);
		return;
	}
	if (dialog->waiting) {
		refuse_overlapping(request);
		return;
	}
	if (dialog->phase != DIALOG_CONFIRMED ||
	    (negotiates &&
	     (dialog_has_offer(dialog) || dialog->ack_due || dialog->answer_in_ack))) {
		request_refuse(request, 491, NULL, NULL, "it crossed an offer of ours");
		return;
	}

	struct stack *stack = dialog->stack;
	char tag[TAG_SIZE];

	/* A new offer shows that our 2xx arrived, though its ACK has not. */
	if (dialog->unacked && negotiates) {
		memcpy(tag, dialog->tag, sizeof(tag));
		on_acked(dialog, NULL);
		dialog = dialog_find(stack, tag, message_call_id(&request->message));
		if (!dialog || dialog->ending || dialog_has_offer(dialog)) {
			request_refuse(request, 491, NULL, NULL, "it crossed a request of ours");
			return;
		}
	}
	if (refresh_target_and_wait(dialog, request))
		dialog->handler->offer(dialog->owner, &request->message);
}

static void take_bye(struct dialog *dialog, struct request *request)
{
	dialog_respond(dialog, 487, "Request Terminated", NULL);
	dialog_presume_ack(dialog);
	dialog_ack(dialog);
	dialog->phase = DIALOG_CLOSED;
	if (dialog->ending) {
		request_reply(request, 200, NULL, NULL);
		dialog_go_on_ending(dialog);
		return;
	}
	dialog->ending = true;
	dialog->peer_bye = request;
	dialog->handler->bye(dialog->owner, &request->message);
}

static void take_info(struct dialog *dialog, struct request *request)
{
	int status = dialog->handler->info(dialog->owner, &request->message);
	struct content content = { 0 };

	if (status == 469)
		content_header(&content, "Recv-Info", "g.3gpp.mcptt-info");
	if (status < 300)
		request_reply(request, status, NULL, NULL);
	else
		request_refuse(request, status, status == 469 ? "Bad Info Package" : NULL, &content,
			       "unusable INFO");
	content_free(&content);
}

static void take_options(struct dialog *dialog UNUSED, struct request *request)
{
	request_reply_capabilities(request, 200, NULL);
}

/* clang-format off */
/* The methods of an INVITE dialog. Each of these consumes the request. */
static void (*const takers[])(struct dialog *dialog, struct request *request) = {
	[METHOD_INVITE]  = take_offer,
	[METHOD_UPDATE]  = take_offer,
	[METHOD_BYE]     = take_bye,
	[METHOD_INFO]    = take_info,
	[METHOD_OPTIONS] = take_options,
	[METHOD_PRACK]   = reliable_take_prack,
};
/* clang-format on */

bool dialogs_serve(const struct message *request)
{
	enum method method = message_method(request);

	return method < ARRAY_LEN(takers) && takers[method] && !message_starts_call(request);
}

bool dialogs_know_sender(struct stack *stack, const struct message *request)
{
	const struct dialog *dialog =
		dialog_find(stack, request->sip->sip_to->a_tag, message_call_id(request));
	enum method method = message_method(request);

	return dialog && method != METHOD_REGISTER && method != METHOD_PUBLISH &&
	       addr_same_host(&dialog->flow.addr, &request->source.addr);
}

/* RFC 3261 12.2.2. False if the request has been refused. */
static bool take_in_order(struct request *request, uint32_t *remote_cseq)
{
	uint32_t cseq = message_cseq(&request->message);

	if (cseq < *remote_cseq) {
		request_refuse(request, 500, "CSeq Out Of Order", NULL, "CSeq out of order");
		return false;
	}
	*remote_cseq = cseq;
	return true;
}

bool dialog_take_target_refresh(struct dialog *dialog, struct request *request)
{
	request_trace(request, dialog->trace_label);
	if (request_keep(request) != 0 || !take_in_order(request, &dialog->remote_cseq))
		return false;
	if (!dialog->waiting)
		return refresh_target_and_wait(dialog, request);
	refuse_overlapping(request);
	return false;
}

/* A request from a branch of our first INVITE, before its 2xx. */
static void take_early_request(struct dialog *dialog, struct request *request)
{
	struct early_dialog *early = early_dialog_find(dialog, &request->message);
	enum method method = message_method(&request->message);

	if (early && early->terminated) {
		request_refuse(request, 481, NULL, NULL, "the early dialog has ended");
		return;
	}
	/* It may have overtaken the response that sets up or confirms the dialog. */
	if (!early || (method != METHOD_UPDATE && method != METHOD_OPTIONS)) {
		refuse_overlapping(request);
		return;
	}
	request_trace(request, dialog->trace_label);
	if (request_keep(request) != 0 || !take_in_order(request, &early->remote_cseq))
		return;
	if (method == METHOD_OPTIONS)
		request_reply_capabilities(request, 200, NULL);
	else if (message_has_body(&request->message) && !early->session.reliable)
		request_refuse(request, 491, NULL, NULL, "our offer has had no reliable answer");
	else
		take_early_update(dialog, &early->path, request);
}

/* While our own BYE is under way, the peer's BYE may cross it. */
static bool takes_request(const struct dialog *dialog, const struct message *request)
{
	return dialog->phase > DIALOG_INVITING && dialog->phase < DIALOG_CLOSED &&
	       su_strcasecmp(dialog->path.tag, request->sip->sip_from->a_tag) == 0 &&
	       (!dialog->ending || message_method(request) == METHOD_BYE);
}

void dialogs_take_request(struct stack *stack, struct request *request)
{
	const sip_t *sip = request->message.sip;
	enum method method = message_method(&request->message);
	struct dialog *dialog = dialog_find(stack, sip->sip_to->a_tag, sip->sip_call_id->i_id);

	if (dialog && dialog->phase <= DIALOG_INVITING && !dialog->ending) {
		take_early_request(dialog, request);
		return;
	}
	if (!dialog || !takes_request(dialog, &request->message)) {
		request_refuse(request, 481, NULL, NULL, "no such dialog");
		return;
	}
	request_trace(request, dialog->trace_label);
	/* The sender of a BYE has left, so it is taken even without memory for a transaction. */
	if (method == METHOD_BYE)
		request_start_transaction(request);
	else if (method != METHOD_OPTIONS && request_keep(request) != 0)
		return;
	if (method == METHOD_PRACK || take_in_order(request, &dialog->remote_cseq))
		takers[method](dialog, request);
}
