/* Reliable provisional responses to a caller that requires them (RFC 3262 3). */
#include <errno.h>
#include <stdlib.h>

#include "lib/base/random.h"
#include "lib/sip/dialog_private.h"

struct provisional {
	int status; /* 0: none */
	struct content content;
};

struct reliable {
	struct dialog *dialog;
	uint32_t cseq;
	uint32_t rseq;
	struct provisional sent; /* and without its PRACK */
	struct provisional next;
	struct timer repeat;
	int64_t interval_ms;
	int64_t waited_ms;
};

static void provisional_clear(struct provisional *provisional)
{
	content_free(&provisional->content);
	provisional->status = 0;
}

void reliable_free(struct dialog *dialog)
{
	if (!dialog->reliable)
		return;
	provisional_clear(&dialog->reliable->sent);
	provisional_clear(&dialog->reliable->next);
	timer_destroy(&dialog->reliable->repeat);
	free(dialog->reliable);
	dialog->reliable = NULL;
}

static void transmit(struct reliable *reliable)
{
	request_send(reliable->dialog->waiting, reliable->sent.status, NULL,
		     &reliable->sent.content);
	timer_start(&reliable->repeat, reliable->interval_ms);
}

static void on_repeat(struct timer *timer)
{
	struct reliable *reliable = CONTAINER_OF(timer, struct reliable, repeat);
	struct dialog *dialog = reliable->dialog;
	int64_t left_ms = TIMEOUT_IN_T1 * dialog->stack->settings.transaction.t1_ms -
			  reliable->waited_ms - reliable->interval_ms;

	if (dialog->phase != DIALOG_INVITED)
		return;
	if (left_ms <= 0) {
		dialog->handler->lost(dialog->owner);
		return;
	}
	reliable->waited_ms += reliable->interval_ms;
	reliable->interval_ms =
		2 * reliable->interval_ms < left_ms ? 2 * reliable->interval_ms : left_ms;
	transmit(reliable);
}

static void send_next(struct reliable *reliable)
{
	if (reliable->sent.status || !reliable->next.status ||
	    reliable->dialog->phase != DIALOG_INVITED)
		return;
	reliable->sent = reliable->next;
	reliable->next = (struct provisional){ 0 };
	content_header(&reliable->sent.content, "Require", "100rel");
	content_headerf(&reliable->sent.content, "RSeq", "%u", reliable->rseq + 1);
	if (content_has_failed(&reliable->sent.content)) {
		provisional_clear(&reliable->sent);
		return;
	}
	reliable->rseq++;
	reliable->interval_ms = reliable->dialog->stack->settings.transaction.t1_ms;
	reliable->waited_ms = 0;
	transmit(reliable);
}

static bool has_offer(const struct message *invite)
{
	struct parts parts;

	return !message_parts(invite, &parts) && multipart_find(&parts, TYPE_SDP);
}

int reliable_send(struct dialog *dialog, int status, const struct content *content)
{
	struct reliable *reliable = dialog->reliable;

	/* RFC 3262 5: without one, the first would have to bring our offer, which is in the 2xx. */
	if (!reliable && !has_offer(&dialog->waiting->message))
		return 0;
	if (!reliable) {
		reliable = calloc(1, sizeof(*reliable));
		if (!reliable)
			return ENOMEM;
		timer_init(&reliable->repeat, dialog->stack->loop, on_repeat);
		reliable->dialog = dialog;
		reliable->cseq = message_cseq(&dialog->waiting->message);
		reliable->rseq = random_u32() >> 2;
		dialog->reliable = reliable;
	}
	provisional_clear(&reliable->next);
	reliable->next.status = status;
	if (content)
		content_copy(&reliable->next.content, content);
	if (content_has_failed(&reliable->next.content)) {
		provisional_clear(&reliable->next);
		return ENOMEM;
	}
	send_next(reliable);
	return 0;
}

void reliable_take_prack(struct dialog *dialog, struct request *prack)
{
	const sip_rack_t *rack = prack->message.sip->sip_rack;
	struct reliable *reliable = dialog->reliable;

	if (!rack || !reliable || !reliable->sent.status || rack->ra_response != reliable->rseq ||
	    rack->ra_cseq != reliable->cseq || rack->ra_method != sip_method_invite) {
		request_refuse(prack, 481, NULL, NULL, "no response awaits this PRACK");
		return;
	}
	request_reply(prack, 200, NULL, NULL);
	provisional_clear(&reliable->sent);
	timer_stop(&reliable->repeat);
	send_next(reliable);
}
