/* The end of a dialog: CANCEL or BYE, and the wait for what is still under way. */
#include "lib/base/clock.h"
#include "lib/sip/dialog_private.h"

static void send_cancel(struct dialog *dialog, const struct content *content)
{
	if (dialog->offer.transaction)
		client_transaction_cancel(&dialog->offer, content, clock_mono_ms());
	else /* the INVITE was an earlier process's, or its 2xx could not be taken */
		dialog_send_or_queue(dialog,
				     dialog_make_request(dialog, &dialog->path, "CANCEL",
							 dialog->offer_cseq, content),
				     OUTGOING_OTHER);
}

static void send_bye(struct dialog *dialog, const struct content *content)
{
	dialog->phase = DIALOG_CLOSING;
	dialog_send_or_queue(
		dialog,
		dialog_make_request(dialog, &dialog->path, "BYE", ++dialog->local_cseq, content),
		OUTGOING_BYE);
}

static void on_bye_response(struct transaction_user *bye, const struct message *response)
{
	struct dialog *dialog = CONTAINER_OF(bye, struct dialog, bye);
	struct content content = { 0 };

	if (message_status(response) < 200)
		return;
	if (dialog->phase == DIALOG_CLOSING &&
	    dialog_answer_challenge(dialog, dialog->bye_authorization, response, &content))
		send_bye(dialog, &content);
	else
		dialog->phase = DIALOG_CLOSED;
	content_free(&content);
	dialog_go_on_ending(dialog);
}

static void begin_bye(struct dialog *dialog, const struct content *content)
{
	dialog->bye.notify = on_bye_response;
	authorization_start(&dialog->bye_authorization, dialog->stack, content);
	send_bye(dialog, content);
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
	begin_bye(dialog, &dialog->bye_content);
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
	if (content_has_failed(&dialog->bye_content))
		content_free(&dialog->bye_content);
	dialog_respond(dialog, 487, NULL, NULL);
	if (dialog->phase == DIALOG_PREPARED || dialog->phase == DIALOG_INVITED)
		dialog->phase = DIALOG_CLOSED;
	else if (dialog->phase == DIALOG_INVITING)
		send_cancel(dialog, &dialog->bye_content);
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
	give_up(CONTAINER_OF(timer, struct dialog, timer));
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
	timer_stop(&dialog->timer);
	timer_init(&dialog->timer, dialog->stack->loop, on_give_up);
	timer_start(&dialog->timer, TIMEOUT_IN_T1 * dialog->stack->settings.transaction.t1_ms);
}
