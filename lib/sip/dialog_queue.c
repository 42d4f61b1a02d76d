/* Sends a dialog's requests, or holds them while the name in their first Route is looked up. */
#include <errno.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"

#define BRANCH_SIZE (TAG_SIZE + 24)
#define MAX_QUEUED 64

struct outgoing dialog_make_request(const struct dialog *dialog, const struct dialog_path *path,
				    const char *method, uint32_t cseq,
				    const struct content *content)
{
	static const struct content none;

	return (struct outgoing){ .method = method,
				  .cseq = cseq,
				  .max_forwards = MAX_FORWARDS,
				  .path = *path,
				  .content = content ? *content : none,
				  .by_flow = dialog->phase <= DIALOG_INVITING &&
					     path == &dialog->path };
}

static void transmit(struct dialog *dialog, enum outgoing_kind kind,
		     const struct outgoing_request *request)
{
	struct transactions *layer = dialog->stack->transactions;
	struct transaction_user detached = { .trace_label = dialog->trace_label };
	struct transaction_user *user = kind == OUTGOING_BYE ? &dialog->bye : &detached;

	if (kind == OUTGOING_OFFER) {
		client_transaction_start(layer, &dialog->offer, request, clock_mono_ms());
		return;
	}
	/* Without memory for a transaction, a BYE or the like still goes once. */
	if (kind == OUTGOING_ACK || kind == OUTGOING_FAILURE_ACK ||
	    client_transaction_start(layer, user, request, clock_mono_ms()) == ENOMEM)
		transactions_send_request(layer, request, dialog->trace_label);
	transaction_release(&detached);
}

static void send_now(struct dialog *dialog, const struct outgoing *request, const struct hop *hop)
{
	su_home_t area[SU_HOME_AUTO_SIZE(ROUTE_SET_BYTES)];
	su_home_t *home = su_home_auto(area, sizeof(area));
	char branch[BRANCH_SIZE];
	struct outgoing_request outgoing = { .content = &request->content,
					     .branch =
						     request->kind == OUTGOING_ACK ? NULL : branch,
					     .hop = *hop };

	/* Made from stored state, so that another process can cancel an INVITE. */
	text_format(branch, sizeof(branch), BRANCH_COOKIE "%s.%u", dialog->tag, request->cseq);
	if (dialog_make_head(dialog, request, home, &outgoing.head))
		transmit(dialog, request->kind, &outgoing);
	su_home_deinit(home);
	if (request->kind == OUTGOING_OFFER)
		dialog->offer_queued = false;
	if (request->kind == OUTGOING_BYE && !dialog->bye.transaction)
		dialog->phase = DIALOG_CLOSED;
}

static void outgoing_free(struct outgoing *request)
{
	path_free(&request->path);
	content_free(&request->content);
	free(request);
}

static bool enqueue(struct dialog *dialog, const struct outgoing *request)
{
	struct outgoing **last = &dialog->queue;

	for (size_t count = 1; *last; last = &(*last)->next) {
		if (count++ == MAX_QUEUED)
			return false;
	}

	struct outgoing *copy = malloc(sizeof(*copy));

	if (!copy)
		return false;
	*copy = *request;
	content_copy(&copy->content, &request->content);
	if (path_copy(&copy->path, &request->path) != 0 || content_has_failed(&copy->content) ||
	    (!dialog->queue &&
	     table_add(&dialog->stack->resolving, &dialog->resolving_entry, dialog->tag) != 0)) {
		outgoing_free(copy);
		return false;
	}
	*last = copy;
	dialog->offer_queued |= request->kind == OUTGOING_OFFER;
	return true;
}

/* Sends the first request to that hop, or with NULL drops it. */
static void dequeue(struct dialog *dialog, const struct hop *hop)
{
	struct outgoing *request = dialog->queue;

	dialog->queue = request->next;
	if (!dialog->queue)
		table_remove(&dialog->stack->resolving, &dialog->resolving_entry);
	if (hop)
		send_now(dialog, request, hop);
	outgoing_free(request);
}

void dialog_send_or_queue(struct dialog *dialog, struct outgoing request, enum outgoing_kind kind)
{
	struct hop hop;

	request.kind = kind;
	if ((dialog_choose_hop(dialog, &request, &hop) && !dialog->queue) ||
	    !enqueue(dialog, &request))
		send_now(dialog, &request, &hop);
}

void dialog_flush_queue(struct dialog *dialog, bool send)
{
	while (dialog->queue)
		dequeue(dialog, send ? &dialog->flow : NULL);
}

void dialog_send_resolved(struct dialog *dialog)
{
	struct hop hop;

	while (dialog->queue && dialog_choose_hop(dialog, dialog->queue, &hop))
		dequeue(dialog, &hop);
}

void dialog_send_request(struct dialog *dialog, const struct dialog_path *path, const char *method,
			 const struct content *content)
{
	dialog_send_or_queue(
		dialog, dialog_make_request(dialog, path, method, ++dialog->local_cseq, content),
		OUTGOING_OTHER);
}

void dialog_send_ack(struct dialog *dialog, const struct dialog_path *path, uint32_t cseq)
{
	dialog_send_or_queue(dialog, dialog_make_request(dialog, path, "ACK", cseq, NULL),
			     OUTGOING_ACK);
}
