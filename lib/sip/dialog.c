/* A dialog's life: making, finding, ending and freeing. */
#include "lib/sip/dialog.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"

struct dialog *dialog_new(struct stack *stack, const char *tag,
			  const struct dialog_handler *handler, void *owner)
{
	struct dialog *dialog = calloc(1, sizeof(*dialog));

	if (!dialog)
		return NULL;
	dialog->stack = stack;
	dialog->handler = handler;
	dialog->owner = owner;
	dialog->offer.notify = dialog_on_offer_response;
	dialog->bye.notify = dialog_on_bye_response;
	if (tag)
		text_copy(dialog->tag, sizeof(dialog->tag), tag);
	else
		random_token(dialog->tag, sizeof(dialog->tag));
	if (table_find(&stack->dialogs, dialog->tag) ||
	    table_add(&stack->dialogs, &dialog->entry, dialog->tag) != 0) {
		free(dialog);
		return NULL;
	}
	return dialog;
}

void dialog_free(struct dialog *dialog)
{
	table_remove(&dialog->stack->dialogs, &dialog->entry);
	dialog_forget_invite_name(dialog);
	dialog_flush_queue(dialog, false);
	early_dialogs_free(dialog);
	reliable_free(dialog);
	request_free(dialog->waiting);
	request_free(dialog->unacked);
	request_free(dialog->peer_bye);
	transaction_release(&dialog->offer);
	transaction_release(&dialog->bye);
	authorization_free(&dialog->offer_authorization);
	authorization_free(&dialog->bye_authorization);
	timer_destroy(&dialog->give_up);
	content_free(&dialog->bye_content);
	path_free(&dialog->path);
	free(dialog->trace_label);
	free(dialog->call_id);
	free(dialog->local);
	free(dialog->remote);
	free(dialog->alias);
	free(dialog);
}

struct dialog *dialog_find(struct stack *stack, const char *tag, const char *call_id)
{
	struct table_entry *entry = tag ? table_find(&stack->dialogs, tag) : NULL;
	struct dialog *dialog = entry ? CONTAINER_OF(entry, struct dialog, entry) : NULL;

	return dialog && strcmp(dialog->call_id, call_id) == 0 ? dialog : NULL;
}

bool dialog_has_offer(const struct dialog *dialog)
{
	return dialog->offer.transaction || dialog->offer_queued;
}

bool dialog_is_busy(const struct dialog *dialog)
{
	return dialog->waiting || dialog->unacked || dialog_has_offer(dialog) || dialog->ack_due;
}

bool dialog_awaits_ack(const struct dialog *dialog)
{
	return dialog->unacked != NULL;
}

const struct hop *dialog_flow(const struct dialog *dialog)
{
	return &dialog->flow;
}

const char *dialog_call_id(const struct dialog *dialog)
{
	return dialog->call_id;
}

void dialog_trace(struct dialog *dialog, const char *label)
{
	text_replace(&dialog->trace_label, label);
	dialog->offer.trace_label = dialog->bye.trace_label = dialog->trace_label;
	if (dialog->waiting)
		request_trace(dialog->waiting, label);
}

bool dialog_has_ended(const struct dialog *dialog)
{
	return dialog->phase == DIALOG_CLOSED;
}

/* A BYE on its way needs no dialog: its transaction repeats it. */
static bool has_work_left(const struct dialog *dialog)
{
	return dialog->phase == DIALOG_INVITING || dialog->phase == DIALOG_CONFIRMED ||
	       dialog_has_offer(dialog) || dialog->was_refused || dialog->queue;
}

static void send_bye_when_due(struct dialog *dialog)
{
	/* RFC 3261 15: the side that was called sends no BYE before it has had the ACK. */
	bool first_ack_missing = dialog->unacked && !dialog->unacked->message.sip->sip_to->a_tag;

	if (dialog->phase != DIALOG_CONFIRMED || first_ack_missing)
		return;
	dialog_ack(dialog);
	dialog_send_bye(dialog, &dialog->bye_content);
}

void dialog_go_on_ending(struct dialog *dialog)
{
	send_bye_when_due(dialog);
	if (dialog->handler && dialog->phase == DIALOG_CLOSED)
		dialog->handler->ended(dialog->owner);
	else if (!dialog->handler && !has_work_left(dialog))
		dialog_free(dialog);
}

void dialog_end(struct dialog *dialog, const struct content *content)
{
	if (dialog->ending)
		return;
	dialog->ending = true;
	if (content)
		content_copy(&dialog->bye_content, content);
	dialog_respond(dialog, 487, NULL, NULL);
	if (dialog->phase == DIALOG_PREPARED || dialog->phase == DIALOG_INVITED)
		dialog->phase = DIALOG_CLOSED;
	else if (dialog->phase == DIALOG_INVITING)
		dialog_send_cancel(dialog, content);
	else
		send_bye_when_due(dialog);
}

static void give_up(struct dialog *dialog)
{
	dialog_presume_ack(dialog);
	send_bye_when_due(dialog);
	dialog_flush_queue(dialog, true);
	dialog_free(dialog);
}

static void on_give_up(struct timer *timer)
{
	give_up(CONTAINER_OF(timer, struct dialog, give_up));
}

void dialogs_free_all(struct stack *stack)
{
	for (struct table_entry *entry; (entry = table_first(&stack->dialogs)) != NULL;)
		give_up(CONTAINER_OF(entry, struct dialog, entry));
}

void dialog_release(struct dialog *dialog)
{
	if (!dialog)
		return;
	dialog_end(dialog, NULL);
	dialog->handler = NULL;
	if (dialog->peer_bye)
		request_reply(dialog->peer_bye, 200, NULL, NULL);
	dialog->peer_bye = NULL;
	if (!has_work_left(dialog)) {
		dialog_free(dialog);
		return;
	}
	timer_init(&dialog->give_up, dialog->stack->loop, on_give_up);
	timer_start(&dialog->give_up, TIMEOUT_IN_T1 * dialog->stack->settings.transaction.t1_ms);
}

void dialog_forget(struct dialog *dialog)
{
	if (dialog)
		dialog_free(dialog);
}
