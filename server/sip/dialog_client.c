/* Requests that a dialog sends, and their responses. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/sip/dialog_private.h"

#define BRANCH_SIZE (DIALOG_TAG_SIZE + 24)
#define FIRST_CSEQ 1
#define MAX_QUEUED 64

static int set_route(struct dialog_path *path, const char *proxy)
{
	bool loose = strstr(proxy, ";lr") != NULL;

	return asprintf(&path->routes, "<%s%s>", proxy, loose ? "" : ";lr") < 0 ? ENOMEM : 0;
}

static int fill_from_target(struct dialog *dialog, const struct dialog_target *target)
{
	char call_id[33];

	random_token(call_id, sizeof(call_id));
	dialog->flow = target->hop;
	dialog->flow_accepted = target->hop_is_source && target->hop.transport != TRANSPORT_UDP;
	if (text_replace(&dialog->call_id, call_id) || text_replace(&dialog->local, target->from) ||
	    text_replace(&dialog->remote, target->to) ||
	    text_replace(&dialog->path.target, target->request_uri))
		return ENOMEM;
	if (target->route)
		return set_route(&dialog->path, target->route);

	url_t *url = url_make(NULL, target->request_uri);
	int err = url ? dialog_set_alias(dialog, url->url_host, url->url_port) : EINVAL;

	free(url);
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

/* Made from stored state, so that another process can cancel the request. */
static const char *branch_of(char out[BRANCH_SIZE], const struct dialog *dialog, uint32_t cseq)
{
	text_format(out, BRANCH_SIZE, "z9hG4bK%s.%u", dialog->tag, cseq);
	return out;
}

static nta_outgoing_t *transmit(struct dialog *dialog, msg_t *msg, const struct hop *hop,
				nta_response_f *callback, tag_type_t tag, tag_value_t value)
{
	/* A request that gets no transaction is freed as it is sent. */
	msg_t *sent = msg_ref(msg);
	nta_outgoing_t *transaction =
		stack_send(dialog->stack, msg, hop, callback, dialog, tag, value);

	if (transaction)
		trace_message(dialog->trace_label, "sent", sent);
	msg_destroy(sent);
	return transaction;
}

static int on_offer_response(void *magic, nta_outgoing_t *transaction, const sip_t *sip);
static int on_bye_response(void *magic, nta_outgoing_t *transaction, const sip_t *sip);

/*
 * Naming an ACK's INVITE spares the library a search that it asserts on. A repeated 2xx gets an ACK
 * made anew, so none need be kept.
 */
static void send_now(struct dialog *dialog, const struct outgoing *request, const struct hop *hop)
{
	char branch[BRANCH_SIZE];
	msg_t *msg = request->msg;

	branch_of(branch, dialog, sip_object(msg)->sip_cseq->cs_seq);

	const tagi_t ack[] = { { NTATAG_ACK_BRANCH(branch) },
			       { NTATAG_STATELESS(1) },
			       { TAG_END() } };

	switch (request->kind) {
	case OUTGOING_OFFER:
		dialog->offer =
			transmit(dialog, msg, hop, on_offer_response, NTATAG_BRANCH_KEY(branch));
		dialog->offer_queued = false;
		break;
	case OUTGOING_BYE:
		dialog->bye =
			transmit(dialog, msg, hop, on_bye_response, NTATAG_BRANCH_KEY(branch));
		if (!dialog->bye)
			dialog->phase = DIALOG_CLOSED;
		break;
	case OUTGOING_ACK:
		nta_outgoing_destroy(transmit(dialog, msg, hop, NULL, TAG_NEXT(ack)));
		break;
	case OUTGOING_OTHER:
		nta_outgoing_destroy(transmit(dialog, msg, hop, NULL, NTATAG_BRANCH_KEY(branch)));
		break;
	}
}

static bool enqueue(struct dialog *dialog, const struct outgoing *request)
{
	struct outgoing **last = &dialog->queue;

	for (size_t count = 1; *last; last = &(*last)->next) {
		if (count++ == MAX_QUEUED)
			return false;
	}

	struct outgoing *copy = malloc(sizeof(*copy));

	if (!copy || (!dialog->queue && table_add(&dialog->stack->resolving,
						  &dialog->resolving_entry, dialog->tag) != 0)) {
		free(copy);
		return false;
	}
	*copy = *request;
	*last = copy;
	dialog->offer_queued |= request->kind == OUTGOING_OFFER;
	return true;
}

static struct outgoing dequeue(struct dialog *dialog)
{
	struct outgoing request = *dialog->queue;

	free(dialog->queue);
	dialog->queue = request.next;
	if (!dialog->queue)
		table_remove(&dialog->stack->resolving, &dialog->resolving_entry);
	return request;
}

/* Requests leave in the order in which they were made. */
static void send_or_queue(struct dialog *dialog, struct outgoing request, enum outgoing_kind kind)
{
	struct hop hop;

	if (!request.msg)
		return;
	request.kind = kind;
	if ((dialog_choose_hop(dialog, &request, &hop) && !dialog->queue) ||
	    !enqueue(dialog, &request))
		send_now(dialog, &request, &hop);
}

void dialog_flush_queue(struct dialog *dialog, bool send)
{
	while (dialog->queue) {
		struct outgoing request = dequeue(dialog);

		if (send)
			send_now(dialog, &request, &dialog->flow);
		else
			msg_destroy(request.msg);
	}
}

static void send_queued(struct dialog *dialog)
{
	bool had_offer = dialog->offer_queued;
	struct hop hop;

	while (dialog->queue && dialog_choose_hop(dialog, dialog->queue, &hop)) {
		struct outgoing request = dequeue(dialog);

		send_now(dialog, &request, &hop);
	}
	if (dialog->ending)
		dialog_go_on_ending(dialog);
	else if (had_offer && !dialog->offer_queued && !dialog->offer)
		dialog->handler->lost(dialog->owner);
}

/* An owner may end other dialogs meanwhile, but one with a queue is freed only in its own turn. */
void stack_routes_resolved(struct stack *stack)
{
	for (struct table_entry *entry = table_first(&stack->resolving), *next; entry;
	     entry = next) {
		next = table_next(entry);
		send_queued(CONTAINER_OF(entry, struct dialog, resolving_entry));
	}
}

static void send_request(struct dialog *dialog, const struct dialog_path *path, const char *method,
			 const struct content *content)
{
	send_or_queue(dialog,
		      dialog_make_request(dialog, path, method, ++dialog->local_cseq, content),
		      OUTGOING_OTHER);
}

static void send_ack(struct dialog *dialog, const struct dialog_path *path, uint32_t cseq)
{
	send_or_queue(dialog, dialog_make_request(dialog, path, "ACK", cseq, NULL), OUTGOING_ACK);
}

void dialog_ack(struct dialog *dialog)
{
	if (dialog->ack_due)
		send_ack(dialog, &dialog->path, dialog->offer_cseq);
	dialog->ack_due = false;
	early_dialogs_free(dialog);
}

void dialog_send_prack(struct dialog *dialog, const struct dialog_path *path,
		       const struct content *content)
{
	send_request(dialog, path, "PRACK", content);
}

static void take_final(struct dialog *dialog, const struct message *response)
{
	const struct early_dialog *early = early_dialog_find(dialog, response);
	const sip_t *sip = response->sip;
	bool success = sip->sip_status->st_status < 300;

	if (dialog->phase == DIALOG_INVITING) {
		dialog->phase = success ? DIALOG_CONFIRMED : DIALOG_CLOSED;
		dialog->ack_due = success;
		dialog->remote_cseq = early ? early->remote_cseq : 0;
		/* Without a Contact, the INVITE's own target stays. */
		if (success)
			path_learn(&dialog->path, sip);
	} else if (success) {
		path_refresh_target(&dialog->path, sip);
		if (sip->sip_cseq->cs_method == sip_method_invite)
			send_ack(dialog, &dialog->path, sip->sip_cseq->cs_seq);
	}
}

static void take_response(struct dialog *dialog, const struct message *response)
{
	bool is_new = true;

	if (!message_is_local(response))
		trace_message(dialog->trace_label, "received", response->msg);
	if (message_status(response) >= 200)
		take_final(dialog, response);
	else
		is_new = early_dialogs_take_response(dialog, response);
	if (dialog->ending)
		dialog_go_on_ending(dialog);
	else if (is_new)
		dialog->handler->response(dialog->owner, response);
}

/*
 * A finished INVITE transaction would hold its messages for 32 s, which is most of the server's
 * memory under load. Once a first INVITE has had a response it needs no repeats, so its transaction
 * is dropped, and the later responses come as strays. One that went by TCP for its size keeps it,
 * for its CANCEL and ACK must go the same way.
 */
static int on_offer_response(void *magic, nta_outgoing_t *transaction, const sip_t *sip)
{
	struct dialog *dialog = magic;
	struct message response;

	message_init(&response, nta_outgoing_getresponse(transaction), dialog->flow.transport);
	if (message_status(&response) >= 200 ||
	    (dialog->phase == DIALOG_INVITING && !dialog->ending &&
	     su_casematch(sip_via_transport(sip->sip_via),
			  transport_names[dialog->flow.transport]))) {
		nta_outgoing_destroy(transaction);
		dialog->offer = NULL;
	}
	take_response(dialog, &response);
	msg_destroy(response.msg);
	return 0;
}

int dialog_send_offer(struct dialog *dialog, enum method method, unsigned max_forwards,
		      const struct content *content)
{
	if (dialog->offer || dialog->offer_queued || dialog->ending)
		return EBUSY;
	dialog->offer_cseq = ++dialog->local_cseq;
	early_dialogs_free(dialog);

	struct outgoing request = dialog_make_request(dialog, &dialog->path,
						      method == METHOD_INVITE ? "INVITE" : "UPDATE",
						      dialog->offer_cseq, content);

	if (request.msg)
		sip_object(request.msg)->sip_max_forwards->mf_count = max_forwards;
	send_or_queue(dialog, request, OUTGOING_OFFER);
	if (!dialog->offer && !dialog->offer_queued)
		return EIO;
	if (dialog->phase == DIALOG_PREPARED)
		dialog->phase = DIALOG_INVITING;
	return 0;
}

void dialog_cancel_offer(struct dialog *dialog)
{
	if (dialog->offer)
		nta_outgoing_destroy(nta_outgoing_tcancel(dialog->offer, NULL, NULL, TAG_END()));
}

void dialog_send_cancel(struct dialog *dialog, const struct content *content)
{
	if (dialog->offer) {
		const char *reason = content ? content_find(content, "Reason") : NULL;

		nta_outgoing_destroy(nta_outgoing_tcancel(dialog->offer, NULL, NULL,
							  TAG_IF(reason, SIPTAG_REASON_STR(reason)),
							  TAG_END()));
		return;
	}

	/* The INVITE has no transaction any more, or was an earlier process's. */
	struct outgoing cancel =
		dialog_make_request(dialog, &dialog->path, "CANCEL", FIRST_CSEQ, content);

	cancel.kind = OUTGOING_OTHER;
	if (cancel.msg)
		send_now(dialog, &cancel, &dialog->flow);
}

static int on_bye_response(void *magic, nta_outgoing_t *transaction, const sip_t *sip)
{
	struct dialog *dialog = magic;

	if (sip && sip->sip_status->st_status < 200)
		return 0;
	if (dialog->trace_label && sip && !nta_sip_is_internal(sip)) {
		msg_t *msg = nta_outgoing_getresponse(transaction);

		trace_message(dialog->trace_label, "received", msg);
		msg_destroy(msg);
	}
	nta_outgoing_destroy(transaction);
	dialog->bye = NULL;
	dialog->phase = DIALOG_CLOSED;
	dialog_go_on_ending(dialog);
	return 0;
}

void dialog_send_bye(struct dialog *dialog, const struct content *content)
{
	struct outgoing bye =
		dialog_make_request(dialog, &dialog->path, "BYE", ++dialog->local_cseq, content);

	dialog->phase = bye.msg ? DIALOG_CLOSING : DIALOG_CLOSED;
	send_or_queue(dialog, bye, OUTGOING_BYE);
}

void dialog_send_info(struct dialog *dialog, const struct content *content)
{
	if (dialog->phase == DIALOG_CONFIRMED && !dialog->ending)
		send_request(dialog, &dialog->path, "INFO", content);
}

/* RFC 3261 17.1.1.3, for an INVITE whose transaction is gone. */
static void ack_stray_failure(struct dialog *dialog, const sip_t *sip)
{
	char branch[BRANCH_SIZE];
	struct dialog_path path = dialog->path;
	uint32_t cseq = sip->sip_cseq->cs_seq;
	struct hop hop = { 0 };

	path.tag = (char *)sip->sip_to->a_tag;

	struct outgoing ack = dialog_make_request(dialog, &path, "ACK", cseq, NULL);
	const tagi_t tags[] = { { NTATAG_BRANCH_KEY(branch_of(branch, dialog, cseq)) },
				{ NTATAG_ACK_BRANCH(branch) },
				{ NTATAG_STATELESS(1) },
				{ TAG_END() } };

	if (cseq == FIRST_CSEQ && (dialog->phase == DIALOG_INVITING || dialog->was_refused))
		ack.first_hop = NULL;
	dialog_choose_hop(dialog, &ack, &hop);
	nta_outgoing_destroy(transmit(dialog, ack.msg, &hop, NULL, TAG_NEXT(tags)));
}

/* RFC 3261 13.2.2.4: a second branch of a forked INVITE has answered too. */
static void end_fork(struct dialog *dialog, const sip_t *sip)
{
	struct dialog_path fork = { 0 };

	if (path_learn(&fork, sip) == 0) {
		send_ack(dialog, &fork, sip->sip_cseq->cs_seq);
		send_request(dialog, &fork, "BYE", NULL);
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

			nta_outgoing_destroy(stack_send(stack, request.msg, &dialog.flow, NULL,
							NULL, NTATAG_STATELESS(1)));
		}
	}
	path_free(&dialog.path);
	free(dialog.local);
	free(dialog.remote);
}

void dialogs_take_stray_response(struct stack *stack, const struct message *response)
{
	const sip_t *sip = response->sip;
	struct dialog *dialog = dialog_find(stack, sip->sip_from->a_tag, sip->sip_call_id->i_id);
	int status = message_status(response);

	if (message_method(response) != METHOD_INVITE)
		return;
	if (!dialog) {
		if (status / 100 == 2 &&
		    stack->handler->admits(stack->owner, &response->source.addr))
			end_unknown_dialog(stack, response);
		return;
	}
	if (status >= 300)
		ack_stray_failure(dialog, sip);
	if (dialog->phase == DIALOG_INVITING && !dialog->offer &&
	    message_cseq(response) == FIRST_CSEQ) {
		dialog->was_refused = status >= 300;
		take_response(dialog, response);
	} else if (status / 100 != 2 || dialog->phase < DIALOG_CONFIRMED) {
		return;
	} else if (su_strcasecmp(dialog->path.tag, sip->sip_to->a_tag) != 0) {
		end_fork(dialog, sip);
	} else if (!dialog->ack_due) {
		send_ack(dialog, &dialog->path, sip->sip_cseq->cs_seq);
	}
}

/*
 * Takes the place of the library's function (see lib/sip/sofia_fixes.h), which routes by name and
 * would also end a dialog that we hold. Failing hands the response on as one without a transaction.
 */
int nta_msg_ackbye(nta_agent_t *agent UNUSED, msg_t *msg UNUSED)
{
	return -1;
}
