/* Requests that a dialog sends, and their responses. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/sip/dialog_private.h"

#define BRANCH_SIZE (DIALOG_TAG_SIZE + 24)
#define FIRST_CSEQ 1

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

static nta_outgoing_t *send_request(struct dialog *dialog, const struct dialog_path *path,
				    const char *method, const struct content *content,
				    nta_response_f *callback)
{
	char branch[BRANCH_SIZE];
	struct hop hop = { 0 };
	uint32_t cseq = ++dialog->local_cseq;
	msg_t *msg = dialog_make_request(dialog, path, method, cseq, content, &hop);

	return transmit(dialog, msg, &hop, callback,
			NTATAG_BRANCH_KEY(branch_of(branch, dialog, cseq)));
}

/*
 * Naming the INVITE's branch spares the library a search that it asserts on. A repeated 2xx gets an
 * ACK made anew, so this one need not be kept.
 */
static void send_ack(struct dialog *dialog, const struct dialog_path *path, uint32_t cseq)
{
	char branch[BRANCH_SIZE];
	struct hop hop = { 0 };
	msg_t *msg = dialog_make_request(dialog, path, "ACK", cseq, NULL, &hop);
	const tagi_t tags[] = { { NTATAG_ACK_BRANCH(branch_of(branch, dialog, cseq)) },
				{ NTATAG_STATELESS(1) },
				{ TAG_END() } };

	nta_outgoing_destroy(transmit(dialog, msg, &hop, NULL, TAG_NEXT(tags)));
}

void dialog_ack(struct dialog *dialog)
{
	if (dialog->ack_due)
		send_ack(dialog, &dialog->path, dialog->offer_cseq);
	dialog->ack_due = false;
}

/* RFC 3262 4. Returns false for a repeated response. */
static bool send_prack(struct dialog *dialog, const sip_t *sip)
{
	uint32_t rseq = (uint32_t)sip->sip_rseq->rs_response;
	struct dialog_path early = { 0 };
	struct content content = { 0 };

	if (su_casematch(dialog->last_rseq_tag, sip->sip_to->a_tag) &&
	    rseq != dialog->last_rseq + 1)
		return false;
	dialog->last_rseq = rseq;
	text_replace(&dialog->last_rseq_tag, sip->sip_to->a_tag);
	content_headerf(&content, "RAck", "%u %u INVITE", rseq, sip->sip_cseq->cs_seq);
	if (dialog->phase != DIALOG_INVITING)
		nta_outgoing_destroy(send_request(dialog, &dialog->path, "PRACK", &content, NULL));
	else if (text_replace(&early.target, dialog->path.target) == 0 &&
		 path_learn(&early, sip) != ENOMEM)
		nta_outgoing_destroy(send_request(dialog, &early, "PRACK", &content, NULL));
	path_free(&early);
	content_free(&content);
	return true;
}

static void take_final(struct dialog *dialog, const sip_t *sip)
{
	bool success = sip->sip_status->st_status < 300;

	if (dialog->phase == DIALOG_INVITING) {
		dialog->phase = success ? DIALOG_CONFIRMED : DIALOG_CLOSED;
		dialog->ack_due = success;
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
	const sip_t *sip = response->sip;
	bool is_new = true;

	if (!message_is_local(response))
		trace_message(dialog->trace_label, "received", response->msg);
	if (message_status(response) >= 200)
		take_final(dialog, sip);
	else if (sip->sip_rseq && sip->sip_to->a_tag && sip_has_feature(sip->sip_require, "100rel"))
		is_new = send_prack(dialog, sip);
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
	char branch[BRANCH_SIZE];
	struct hop hop = { 0 };

	if (dialog->offer || dialog->ending)
		return EBUSY;
	dialog->offer_cseq = ++dialog->local_cseq;
	text_replace(&dialog->last_rseq_tag, NULL);

	msg_t *msg = dialog_make_request(dialog, &dialog->path,
					 method == METHOD_INVITE ? "INVITE" : "UPDATE",
					 dialog->offer_cseq, content, &hop);

	if (msg)
		sip_object(msg)->sip_max_forwards->mf_count = max_forwards;
	dialog->offer = transmit(dialog, msg, &hop, on_offer_response,
				 NTATAG_BRANCH_KEY(branch_of(branch, dialog, dialog->offer_cseq)));
	if (!dialog->offer)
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
	char branch[BRANCH_SIZE];
	struct hop hop = { 0 };

	if (dialog->offer) {
		const char *reason = content ? content_find(content, "Reason") : NULL;

		nta_outgoing_destroy(nta_outgoing_tcancel(dialog->offer, NULL, NULL,
							  TAG_IF(reason, SIPTAG_REASON_STR(reason)),
							  TAG_END()));
		return;
	}

	/* The INVITE has no transaction any more, or was an earlier process's. */
	msg_t *msg =
		dialog_make_request(dialog, &dialog->path, "CANCEL", FIRST_CSEQ, content, &hop);

	nta_outgoing_destroy(transmit(dialog, msg, &hop, NULL,
				      NTATAG_BRANCH_KEY(branch_of(branch, dialog, FIRST_CSEQ))));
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
	dialog->bye = send_request(dialog, &dialog->path, "BYE", content, on_bye_response);
	dialog->phase = dialog->bye ? DIALOG_CLOSING : DIALOG_CLOSED;
}

void dialog_send_info(struct dialog *dialog, const struct content *content)
{
	if (dialog->phase == DIALOG_CONFIRMED && !dialog->ending)
		nta_outgoing_destroy(send_request(dialog, &dialog->path, "INFO", content, NULL));
}

/* RFC 3261 17.1.1.3, for an INVITE whose transaction is gone. */
static void ack_stray_failure(struct dialog *dialog, const sip_t *sip)
{
	char branch[BRANCH_SIZE];
	struct dialog_path path = dialog->path;
	uint32_t cseq = sip->sip_cseq->cs_seq;
	struct hop hop = { 0 };

	path.tag = (char *)sip->sip_to->a_tag;

	msg_t *msg = dialog_make_request(dialog, &path, "ACK", cseq, NULL, &hop);
	const tagi_t tags[] = { { NTATAG_BRANCH_KEY(branch_of(branch, dialog, cseq)) },
				{ NTATAG_ACK_BRANCH(branch) },
				{ NTATAG_STATELESS(1) },
				{ TAG_END() } };

	if (cseq == FIRST_CSEQ && (dialog->phase == DIALOG_INVITING || dialog->was_refused))
		hop = dialog->flow;
	nta_outgoing_destroy(transmit(dialog, msg, &hop, NULL, TAG_NEXT(tags)));
}

/* RFC 3261 13.2.2.4: a second branch of a forked INVITE has answered too. */
static void end_fork(struct dialog *dialog, const sip_t *sip)
{
	struct dialog_path fork = { 0 };

	if (path_learn(&fork, sip) == 0) {
		send_ack(dialog, &fork, sip->sip_cseq->cs_seq);
		nta_outgoing_destroy(send_request(dialog, &fork, "BYE", NULL, NULL));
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
			struct hop hop = { 0 };
			/* PRACKs may have used the numbers just above the INVITE's. */
			msg_t *msg =
				dialog_make_request(&dialog, &dialog.path, methods[i],
						    sip->sip_cseq->cs_seq + 100 * i, NULL, &hop);

			nta_outgoing_destroy(
				stack_send(stack, msg, &hop, NULL, NULL, NTATAG_STATELESS(1)));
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
