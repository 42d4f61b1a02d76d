/* Requests that a dialog sends, and their responses. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"
#include "lib/sip/trace.h"

static int set_route(struct dialog_path *path, const char *proxy)
{
	bool loose = strstr(proxy, ";lr") != NULL;

	if (asprintf(&path->routes, "<%s%s>", proxy, loose ? "" : ";lr") >= 0)
		return 0;
	path->routes = NULL;
	return ENOMEM;
}

static int fill_from_target(struct dialog *dialog, const struct dialog_target *target)
{
	char call_id[SIP_CALL_ID_SIZE];

	random_token(call_id, sizeof(call_id));
	dialog->flow = target->hop;
	dialog->flow.accepted = target->hop_is_source && target->hop.transport != TRANSPORT_UDP;
	if (text_replace(&dialog->call_id, call_id) || text_replace(&dialog->local, target->from) ||
	    text_replace(&dialog->remote, target->to) ||
	    text_replace(&dialog->path.target, target->request_uri))
		return ENOMEM;

	url_t *url = url_make(NULL, target->request_uri);
	url_t *proxy = target->route ? url_make(NULL, target->route) : NULL;
	int err = EINVAL;

	if (url) {
		dialog->secure = dialog_is_secure(&dialog->flow, url, proxy);
		err = target->route ? set_route(&dialog->path, target->route)
				    : dialog_set_alias(dialog, url->url_host, url->url_port);
	}
	free(url);
	free(proxy);
	return err;
}

int dialog_prepare(struct dialog **dialogp, struct stack *stack, const struct dialog_target *target,
		   const struct dialog_handler *handler, void *owner)
{
	struct dialog *dialog = dialog_new(stack, NULL, handler, owner);
	int err = dialog ? fill_from_target(dialog, target) : ENOMEM;

	if (!err)
		*dialogp = dialog;
	else if (dialog)
		dialog_free(dialog);
	return err;
}

/* False for a first 2xx that there is no memory for. Its sender repeats it until our ACK. */
static bool take_final(struct dialog *dialog, const struct message *response)
{
	const struct early_dialog *early = early_dialog_find(dialog, response);
	const sip_t *sip = response->sip;
	bool success = sip->sip_status->st_status < 300;

	if (dialog->phase == DIALOG_INVITING) {
		/* Without a Contact, the INVITE's own target stays. */
		if (success && path_learn(&dialog->path, sip) == ENOMEM)
			return false;
		dialog->phase = success ? DIALOG_CONFIRMED : DIALOG_CLOSED;
		dialog->ack_due = success;
		dialog->remote_cseq = early ? early->remote_cseq : 0;
	} else if (success) {
		path_refresh_target(&dialog->path, sip);
		if (sip->sip_cseq->cs_method == sip_method_invite)
			dialog_send_ack(dialog, &dialog->path, sip->sip_cseq->cs_seq);
	}
	return true;
}

static void take_response(struct dialog *dialog, const struct message *response)
{
	bool is_new = message_status(response) >= 200
			      ? take_final(dialog, response)
			      : early_dialogs_take_response(dialog, response);

	if (dialog->ending)
		dialog_go_on_ending(dialog);
	else if (is_new)
		dialog->handler->response(dialog->owner, response);
}

static bool send_offer(struct dialog *dialog, enum method method, const struct content *content)
{
	struct outgoing request = dialog_make_request(dialog, &dialog->path,
						      method == METHOD_INVITE ? "INVITE" : "UPDATE",
						      ++dialog->local_cseq, content);

	request.max_forwards = dialog->offer_max_forwards;
	dialog->offer_cseq = request.cseq;
	early_dialogs_free(dialog);
	dialog_send_or_queue(dialog, request, OUTGOING_OFFER);
	return dialog_has_offer(dialog);
}

static void on_offer_response(struct transaction_user *offer, const struct message *response)
{
	struct dialog *dialog = CONTAINER_OF(offer, struct dialog, offer);
	struct content content = { 0 };
	bool sent_again =
		!dialog->ending &&
		dialog_answer_challenge(dialog, dialog->offer_authorization, response, &content) &&
		send_offer(dialog, message_method(response), &content);

	content_free(&content);
	if (sent_again)
		return;
	if (message_status(response) >= 200)
		authorization_free(&dialog->offer_authorization);
	take_response(dialog, response);
}

int dialog_send_offer(struct dialog *dialog, enum method method, unsigned max_forwards,
		      const struct content *content)
{
	if (dialog_has_offer(dialog) || dialog->ending)
		return EBUSY;
	if (dialog->phase == DIALOG_CLOSED && !dialog->path.tag)
		dialog->phase = DIALOG_PREPARED; /* RFC 3261 8.1.3.5 */
	dialog->offer.notify = on_offer_response;
	dialog->offer_max_forwards = max_forwards;
	authorization_start(&dialog->offer_authorization, dialog->stack, content);
	if (!send_offer(dialog, method, content))
		return EIO;
	if (dialog->phase == DIALOG_PREPARED)
		dialog->phase = DIALOG_INVITING;
	return 0;
}

int64_t dialog_glare_delay_ms(bool chose_call_id)
{
	return chose_call_id ? 2100 + random_u32() % 1900 : random_u32() % 2000;
}

void dialog_cancel_offer(struct dialog *dialog)
{
	authorization_free(&dialog->offer_authorization);
	client_transaction_cancel(&dialog->offer, NULL, clock_mono_ms());
}

void dialog_send_info(struct dialog *dialog, const struct content *content)
{
	if (dialog->phase == DIALOG_CONFIRMED && !dialog->ending)
		dialog_send_request(dialog, &dialog->path, "INFO", content);
}

/* RFC 3261 17.1.1.3, for an INVITE whose transaction is gone. */
static void ack_stray_failure(struct dialog *dialog, const sip_t *sip)
{
	struct outgoing ack =
		dialog_make_request(dialog, &dialog->path, "ACK", sip->sip_cseq->cs_seq, NULL);

	ack.path.tag = (char *)sip->sip_to->a_tag;
	ack.by_flow |= ack.cseq == FIRST_CSEQ && dialog->was_refused;
	dialog_send_or_queue(dialog, ack, OUTGOING_FAILURE_ACK);
}

/* RFC 3261 13.2.2.4: a second branch of a forked INVITE has answered too. */
static void end_fork(struct dialog *dialog, const sip_t *sip)
{
	struct dialog_path fork = { 0 };

	if (path_learn(&fork, sip) == 0) {
		dialog_send_ack(dialog, &fork, sip->sip_cseq->cs_seq);
		dialog_send_request(dialog, &fork, "BYE", NULL);
	}
	path_free(&fork);
}

/*
 * A 2xx for a dialog that we no longer know: it would leave its sender in a silent call. Anyone
 * can send one, so the ACK and BYE go once, and to that sender alone.
 */
static void end_unknown_dialog(struct stack *stack, const struct message *response)
{
	static const char *const methods[] = { "ACK", "BYE" };
	const sip_t *sip = response->sip;
	struct dialog dialog = { .stack = stack,
				 .call_id = (char *)sip->sip_call_id->i_id,
				 .local = party_text(sip->sip_from),
				 .remote = party_text(sip->sip_to),
				 .flow = response->source };

	if (dialog.local && dialog.remote && sip->sip_from->a_tag &&
	    text_copy(dialog.tag, sizeof(dialog.tag), sip->sip_from->a_tag) &&
	    path_learn(&dialog.path, sip) == 0) {
		for (uint32_t i = 0; i < ARRAY_LEN(methods); i++) {
			/* PRACKs may have used the numbers just above the INVITE's. */
			struct outgoing request =
				dialog_make_request(&dialog, &dialog.path, methods[i],
						    sip->sip_cseq->cs_seq + 100 * i, NULL);
			struct outgoing_request outgoing = { .hop = dialog.flow };

			if (dialog_make_head(&dialog, &request, msg_home(response->msg),
					     &outgoing.head))
				transactions_send_request(stack->transactions, &outgoing, NULL);
		}
	}
	path_free(&dialog.path);
	free(dialog.local);
	free(dialog.remote);
}

/* RFC 3261 8.1.3.3, 18.1.2 */
static bool has_only_our_via(const struct stack *stack, const sip_t *response)
{
	return !response->sip_via->v_next && stack_is_own_host(stack, response->sip_via->v_host);
}

void dialogs_take_stray_response(struct stack *stack, const struct message *response)
{
	const sip_t *sip = response->sip;
	struct dialog *dialog = dialog_find(stack, sip->sip_from->a_tag, sip->sip_call_id->i_id);
	int status = message_status(response);

	if (message_method(response) != METHOD_INVITE)
		return;
	if (!dialog) {
		if (status / 100 == 2 && has_only_our_via(stack, sip) &&
		    stack->handler->admits(stack->owner, &response->source.addr))
			end_unknown_dialog(stack, response);
		return;
	}
	if (status >= 300)
		ack_stray_failure(dialog, sip);
	if (dialog->phase == DIALOG_INVITING && !dialog_has_offer(dialog) &&
	    message_cseq(response) == dialog->offer_cseq) {
		dialog->was_refused = status >= 300;
		trace_received(dialog->trace_label, response);
		take_response(dialog, response);
	} else if (status / 100 != 2 || dialog->phase < DIALOG_CONFIRMED) {
		return;
	} else if (su_strcasecmp(dialog->path.tag, sip->sip_to->a_tag) != 0) {
		end_fork(dialog, sip);
	} else if (!dialog->ack_due) {
		dialog_send_ack(dialog, &dialog->path, sip->sip_cseq->cs_seq);
	}
}

static void on_routes_resolved(struct dialog *dialog)
{
	bool had_offer = dialog->offer_queued;

	dialog_send_resolved(dialog);
	if (dialog->ending)
		dialog_go_on_ending(dialog);
	else if (had_offer && !dialog_has_offer(dialog))
		dialog->handler->lost(dialog->owner);
}

/* An owner may end other dialogs meanwhile, but one with a queue is freed only when the loop is at
 * it. */
void stack_routes_resolved(struct stack *stack)
{
	for (struct table_entry *entry = table_first(&stack->resolving), *next; entry;
	     entry = next) {
		next = table_next(entry);
		on_routes_resolved(CONTAINER_OF(entry, struct dialog, resolving_entry));
	}
}
