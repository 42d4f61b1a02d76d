/* A dialog's state, and the steps that both its sides and its ending take. */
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

static void forget_invite_name(struct dialog *dialog)
{
	if (dialog->invite_name)
		table_remove(&dialog->stack->invited, &dialog->invited_entry);
	text_replace(&dialog->invite_name, NULL);
}

void dialog_free(struct dialog *dialog)
{
	table_remove(&dialog->stack->dialogs, &dialog->entry);
	forget_invite_name(dialog);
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
	timer_destroy(&dialog->timer);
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

void dialog_forget(struct dialog *dialog)
{
	if (dialog)
		dialog_free(dialog);
}

void dialog_ack(struct dialog *dialog)
{
	if (dialog->ack_due)
		dialog_send_ack(dialog, &dialog->path, dialog->offer_cseq);
	dialog->ack_due = false;
	early_dialogs_free(dialog);
}

bool dialog_answer_challenge(struct dialog *dialog, struct authorization *authorization,
			     const struct message *response, struct content *content)
{
	if (!authorization)
		return false;

	su_home_t home[1] = { SU_HOME_INIT(home) };
	struct request_head head;
	bool answered =
		dialog_make_head(dialog, &(struct outgoing){ .path = dialog->path }, home, &head) &&
		authorization_answer(authorization, dialog->stack, response, head.uri, content);

	su_home_deinit(home);
	return answered;
}

void dialog_presume_ack(struct dialog *dialog)
{
	request_free(dialog->unacked);
	dialog->unacked = NULL;
	dialog->answer_in_ack = false;
}

static void report_lost(struct timer *timer)
{
	struct dialog *dialog = CONTAINER_OF(timer, struct dialog, timer);

	if (!dialog->ending)
		dialog->handler->lost(dialog->owner);
}

static int send_final(struct dialog *dialog, struct request *request, int status,
		      const char *phrase, const struct content *content)
{
	int err = request_send(request, status, phrase, content);

	/* The owner has accepted what the peer now knows to be refused. */
	if (err && status < 300) {
		timer_stop(&dialog->timer);
		timer_init(&dialog->timer, dialog->stack->loop, report_lost);
		timer_start(&dialog->timer, 0);
	}
	return err;
}

static int respond_to_early_update(struct dialog *dialog, int status, const char *phrase,
				   const struct content *content)
{
	int err = send_final(dialog, dialog->early_update, status, phrase, content);

	request_free(dialog->early_update);
	dialog->early_update = NULL;
	return err;
}

int dialog_respond(struct dialog *dialog, int status, const char *phrase,
		   const struct content *content)
{
	struct request *request = dialog->waiting;

	if (dialog->early_update)
		return respond_to_early_update(dialog, status, phrase, content);
	if (!request)
		return 0;
	if (status < 200 && sip_has_feature(request->message.sip->sip_require, "100rel"))
		return reliable_send(dialog, status, content);
	if (status < 200)
		return request_send(request, status, phrase, content);

	int err = send_final(dialog, request, status, phrase, content);
	bool accepted = !err && status < 300;

	dialog->waiting = NULL;
	forget_invite_name(dialog);
	if (dialog->phase == DIALOG_INVITED)
		dialog->phase = accepted ? DIALOG_CONFIRMED : DIALOG_CLOSED;
	if (accepted && message_method(&request->message) == METHOD_INVITE)
		dialog->unacked = request;
	else
		request_free(request);
	return err;
}
