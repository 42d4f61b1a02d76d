#include "lib/sip/subscription.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/sip/dialog_private.h"

#define DEFAULT_EXPIRES_S 3600 /* of the presence and conference packages */
/* A long NOTIFY is followed by a pause, as a large call has many changes and many subscribers. */
#define LONG_BODY_BYTES 16384
#define BYTES_PER_PAUSE_MS 32

/* The dialog's `offer` transaction is that of the NOTIFY. */
struct subscription {
	struct dialog *dialog;
	const struct subscription_handler *handler;
	void *owner;
	char *event; /* the package, with the id parameter if there is one */
	char *contact_user;
	uint32_t max_expires_s;
	int64_t expires_ms;
	uint32_t granted_s; /* to the SUBSCRIBE that waits */
	struct timer timer;
	int64_t paused_until_ms; /* monotonic */

	uint64_t digest; /* of the last NOTIFY */
	int64_t sequence;
	bool is_known;          /* the subscriber has acknowledged that state */
	bool has_update;        /* the state is to be looked at */
	bool owes_notify;       /* for a SUBSCRIBE, whatever the state */
	const char *end_reason; /* once it is to end */
	bool has_sent_end;
};

static char *event_of(const struct message *message)
{
	const sip_event_t *event = message->sip->sip_event;

	return su_sprintf(NULL, "%s%s%s", event ? event->o_type : "",
			  event && event->o_id ? ";id=" : "",
			  event && event->o_id ? event->o_id : "");
}

static void add_contact(const struct subscription *subscription, struct content *content)
{
	char uri[URI_SIZE];

	content_headerf(content, "Contact", "<%s>",
			dialog_contact(subscription->dialog, subscription->contact_user, uri));
}

static void on_notify_unsent(void *owner)
{
	struct subscription *subscription = owner;

	subscription->handler->ended(subscription->owner, "the NOTIFY could not be sent");
}

static const struct dialog_handler dialog_handler = { .lost = on_notify_unsent };

/* False if it could not be sent. */
static bool send_notify(struct subscription *subscription, struct notification *notification)
{
	struct dialog *dialog = subscription->dialog;
	struct content *content = &notification->content;

	subscription->digest = notification->digest;
	subscription->sequence = notification->sequence;
	subscription->is_known = subscription->owes_notify = false;
	subscription->has_sent_end = subscription->end_reason != NULL;
	if (content->body.len > LONG_BODY_BYTES)
		subscription->paused_until_ms =
			clock_mono_ms() + (int64_t)(content->body.len / BYTES_PER_PAUSE_MS);
	content_header(content, "Event", subscription->event);
	if (subscription->end_reason)
		content_headerf(content, "Subscription-State", "terminated;reason=%s",
				subscription->end_reason);
	else
		content_headerf(content, "Subscription-State", "active;expires=%" PRId64,
				(subscription->expires_ms - clock_wall_ms() + 999) / 1000);
	add_contact(subscription, content);
	dialog_send_or_queue(
		dialog,
		dialog_make_request(dialog, &dialog->path, "NOTIFY", ++dialog->local_cseq, content),
		OUTGOING_OFFER);
	return dialog_has_offer(dialog);
}

/* False if a NOTIFY that was due could not be sent. */
static bool notify_if_due(struct subscription *subscription)
{
	struct notification notification = { .sequence = subscription->sequence };
	const char *reason = subscription->handler->describe(subscription->owner, &notification);
	bool is_due = reason || subscription->end_reason || subscription->owes_notify ||
		      !subscription->is_known || notification.digest != subscription->digest;

	subscription->has_update = false;
	if (reason)
		subscription->end_reason = reason;

	bool succeeded = !is_due || send_notify(subscription, &notification);

	content_free(&notification.content);
	if (is_due && succeeded)
		subscription->handler->changed(subscription->owner);
	return succeeded;
}

static void on_timer(struct timer *timer)
{
	struct subscription *subscription = CONTAINER_OF(timer, struct subscription, timer);
	int64_t left_ms = subscription->expires_ms - clock_wall_ms();
	int64_t pause_ms = subscription->paused_until_ms - clock_mono_ms();

	/* The answer or the response starts the timer again. */
	if (subscription->dialog->waiting || dialog_has_offer(subscription->dialog))
		return;
	if (pause_ms > 0 && pause_ms < left_ms && !subscription->owes_notify &&
	    !subscription->end_reason) {
		timer_start(timer, pause_ms);
		return;
	}
	if (left_ms > 0)
		timer_start(timer, left_ms);
	else if (!subscription->end_reason)
		subscription->end_reason = "timeout";
	if ((subscription->has_update || subscription->end_reason) && !notify_if_due(subscription))
		on_notify_unsent(subscription);
}

/* RFC 6665 4.2.2. Any other failure concerns that NOTIFY alone. */
static bool ends_subscription(int status)
{
	return status == 404 || status == 405 || status == 408 || status == 410 || status == 416 ||
	       (status >= 480 && status <= 485) || status == 489 || status == 501 || status == 604;
}

static void on_response(struct transaction_user *user, const struct message *response)
{
	struct subscription *subscription = CONTAINER_OF(user, struct dialog, offer)->owner;
	const struct subscription_handler *handler = subscription->handler;
	int status = message_status(response);

	if (status < 200)
		return;
	if (subscription->has_sent_end) {
		handler->ended(subscription->owner, subscription->end_reason);
	} else if (ends_subscription(status)) {
		handler->ended(subscription->owner, status == 408 ? "the NOTIFY got no answer"
								  : "the NOTIFY was refused");
	} else {
		subscription->is_known = status < 300;
		timer_start(&subscription->timer, 0);
		handler->changed(subscription->owner);
	}
}

static struct subscription *
subscription_new(struct stack *stack, const struct subscription_handler *handler, void *owner)
{
	struct subscription *subscription = malloc(sizeof(*subscription));

	if (subscription) {
		*subscription = (struct subscription){ .handler = handler, .owner = owner };
		timer_init(&subscription->timer, stack->loop, on_timer);
	}
	return subscription;
}

static void use_dialog(struct subscription *subscription)
{
	subscription->dialog->phase = DIALOG_SUBSCRIBED;
	subscription->dialog->offer.notify = on_response;
}

static void grant(struct subscription *subscription, const struct message *subscribe)
{
	uint32_t asked_s;

	if (!message_expires(subscribe, &asked_s))
		asked_s = DEFAULT_EXPIRES_S;
	subscription->granted_s =
		asked_s < subscription->max_expires_s ? asked_s : subscription->max_expires_s;
	subscription->expires_ms = clock_wall_ms() + (int64_t)subscription->granted_s * 1000;
	subscription->has_update = subscription->owes_notify = true;
	if (!asked_s)
		subscription->end_reason = "timeout";
}

int subscription_accept(struct subscription **subscriptionp, struct request *subscribe,
			const struct subscription_params *params)
{
	struct subscription *subscription =
		subscription_new(subscribe->stack, params->handler, params->owner);
	int err = ENOMEM;

	if (!subscription || !(subscription->event = event_of(&subscribe->message)) ||
	    text_replace(&subscription->contact_user, params->contact_user) != 0)
		request_refuse(subscribe, 500, NULL, NULL, "out of memory");
	else
		err = dialog_accept(&subscription->dialog, subscribe, &dialog_handler,
				    subscription);
	if (err) {
		subscription_free(subscription);
		return err;
	}
	use_dialog(subscription);
	subscription->max_expires_s = params->max_expires_s;
	grant(subscription, &subscribe->message);
	*subscriptionp = subscription;
	return 0;
}

/* A second subscription in a dialog is refused like one that has ended (RFC 6665 4.5.2). */
static struct subscription *find_subscription(struct stack *stack, const struct message *request)
{
	const struct dialog *dialog =
		dialog_find(stack, request->sip->sip_to->a_tag, message_call_id(request));

	if (!dialog || dialog->phase != DIALOG_SUBSCRIBED ||
	    su_strcasecmp(dialog->path.tag, request->sip->sip_from->a_tag) != 0)
		return NULL;

	struct subscription *subscription = dialog->owner;
	char *event = event_of(request);
	bool is_same = su_casematch(event, subscription->event);

	free(event);
	return is_same && !subscription->end_reason ? subscription : NULL;
}

void *subscription_take_refresh(struct request *subscribe)
{
	struct subscription *subscription =
		find_subscription(subscribe->stack, &subscribe->message);

	if (!subscription) {
		request_refuse(subscribe, 481, NULL, NULL, "no such subscription");
		return NULL;
	}
	if (!dialog_take_target_refresh(subscription->dialog, subscribe))
		return NULL;
	grant(subscription, &subscribe->message);
	return subscription->owner;
}

void subscription_answer(struct subscription *subscription, const struct content *content)
{
	struct content whole;

	if (!subscription->dialog->waiting)
		return;
	content_copy(&whole, content);
	content_headerf(&whole, "Expires", "%" PRIu32, subscription->granted_s);
	add_contact(subscription, &whole);
	dialog_respond(subscription->dialog, 200, NULL, &whole);
	content_free(&whole);
	timer_start(&subscription->timer, 0);
}

void subscription_update(struct subscription *subscription)
{
	subscription->has_update = true;
	timer_start(&subscription->timer, 0);
}

void subscription_end(struct subscription *subscription, const char *reason)
{
	if (!subscription->end_reason)
		subscription->end_reason = reason;
	timer_start(&subscription->timer, 0);
}

bool subscription_is_ending(const struct subscription *subscription)
{
	return subscription->end_reason != NULL;
}

void subscription_free(struct subscription *subscription)
{
	if (!subscription)
		return;
	if (subscription->dialog)
		dialog_respond(subscription->dialog, 481, NULL, NULL);
	dialog_forget(subscription->dialog);
	timer_destroy(&subscription->timer);
	free(subscription->event);
	free(subscription->contact_user);
	free(subscription);
}

int64_t subscription_expires_ms(const struct subscription *subscription)
{
	return subscription->expires_ms;
}

void subscription_move_flow(struct subscription *subscription, const struct hop *from,
			    const struct hop *to)
{
	if (!dialog_move_flow(subscription->dialog, from, to))
		return;
	/* A NOTIFY to the old address would time out, and end the subscription. */
	if (!subscription->has_sent_end)
		transaction_release(&subscription->dialog->offer);
	subscription_update(subscription);
	subscription->handler->changed(subscription->owner);
}

void subscription_trace(struct subscription *subscription, const char *label)
{
	dialog_trace(subscription->dialog, label);
}

/* The names are part of the store's format. */
void subscription_save(const struct subscription *subscription, struct buf *out)
{
	pairs_add(out, "event", subscription->event);
	pairs_add(out, "contact_user", subscription->contact_user);
	pairs_add_int(out, "max_expires_s", subscription->max_expires_s);
	pairs_add_int(out, "expires_ms", subscription->expires_ms);
	pairs_add_int(out, "digest", (int64_t)subscription->digest);
	pairs_add_int(out, "sequence", subscription->sequence);
	pairs_add_int(out, "known", subscription->is_known && !subscription->owes_notify);
	dialog_save(subscription->dialog, out);
}

int subscription_restore(struct subscription **subscriptionp, struct stack *stack,
			 struct pairs saved, const struct subscription_handler *handler,
			 void *owner)
{
	struct subscription *subscription = subscription_new(stack, handler, owner);
	int err = ENOMEM;

	if (subscription && text_replace(&subscription->event, pairs_get(saved, "event")) == 0 &&
	    text_replace(&subscription->contact_user, pairs_get(saved, "contact_user")) == 0)
		err = subscription->event && subscription->contact_user
			      ? dialog_restore(&subscription->dialog, stack, saved, &dialog_handler,
					       subscription)
			      : EINVAL;
	if (err) {
		subscription_free(subscription);
		return err;
	}
	use_dialog(subscription);
	/* It may have had its 200. If not, it is repeated. */
	request_free(subscription->dialog->waiting);
	subscription->dialog->waiting = NULL;
	subscription->max_expires_s = (uint32_t)pairs_get_int(saved, "max_expires_s");
	subscription->expires_ms = pairs_get_int(saved, "expires_ms");
	subscription->digest = (uint64_t)pairs_get_int(saved, "digest");
	subscription->sequence = pairs_get_int(saved, "sequence");
	subscription->is_known = pairs_get_int(saved, "known");
	*subscriptionp = subscription;
	return 0;
}
