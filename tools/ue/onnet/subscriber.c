#include "tools/ue/onnet/subscriber.h"

#include <string.h>

#include "lib/base/text.h"
#include "lib/sip/headers.h"
#include "tools/ue/onnet/body.h"
#include "tools/ue/onnet/refusal.h"

#define RENEW_AT_MS_PER_S 900

static const struct settings *settings_of(const struct subscriber *subscriber)
{
	return &subscriber->agent->handset->options->settings;
}

void subscriber_stop(struct subscriber *subscriber)
{
	subscriber->state = SUBSCRIBER_IDLE;
	standalone_stop(&subscriber->subscribing);
	timer_stop(&subscriber->timer);
}

static void fail(struct subscriber *subscriber, const struct call_end *failure, bool for_good)
{
	subscriber_stop(subscriber);
	if (!for_good)
		timer_start(&subscriber->timer, settings_of(subscriber)->retry_ms);
	subscriber->handler->failed(subscriber, failure);
}

static void schedule_renewal(struct subscriber *subscriber)
{
	timer_start(&subscriber->timer, subscriber->granted_s
						? (int64_t)subscriber->granted_s * RENEW_AT_MS_PER_S
						: settings_of(subscriber)->retry_ms);
}

static void on_response(struct standalone *request, const struct message *response)
{
	struct subscriber *subscriber = CONTAINER_OF(request, struct subscriber, subscribing);
	int status = message_status(response);
	char text[REFUSAL_TEXT_SIZE];
	uint32_t expires_s;

	if (status >= 300) {
		struct call_end refusal = refusal_read(subscriber->agent, response, text);

		fail(subscriber, &refusal,
		     status != 408 && status != 500 && status != 503 && status != 504);
	} else if (status >= 200 && message_expires(response, &expires_s)) {
		subscriber->granted_s = earlier(subscriber->granted_s, expires_s);
		if (subscriber->state == SUBSCRIBER_ACTIVE)
			schedule_renewal(subscriber);
	}
}

void subscriber_start(struct subscriber *subscriber)
{
	struct agent *agent = subscriber->agent;
	struct mcptt_info info = { 0 };
	struct content content = { 0 };

	subscriber_stop(subscriber);
	standalone_init(&subscriber->subscribing, agent->stack, on_response);
	subscriber->state = SUBSCRIBER_AWAITS_NOTIFY;
	subscriber->granted_s = UINT32_MAX;
	subscriber->notify_cseq = 0;
	timer_start(&subscriber->timer, TIMEOUT_IN_T1 * settings_of(subscriber)->sip_t1_ms);

	agent_add_contact(agent, &content);
	content_header(&content, "Event", "presence");
	content_header(&content, "Accept", TYPE_PIDF);
	content_headerf(&content, "Expires", "%u", UINT32_MAX);
	text_copy(info.request_uri, sizeof(info.request_uri), agent->handset->options->id);
	body_write_info(&content, &info, NULL, NULL);
	if (agent_send_to_service(agent, &subscriber->subscribing, "SUBSCRIBE", &content) != 0)
		fail(subscriber, &(struct call_end){ .reason = CANNOT_SEND }, false);
}

static void on_timer(struct timer *timer)
{
	struct subscriber *subscriber = CONTAINER_OF(timer, struct subscriber, timer);

	if (subscriber->state == SUBSCRIBER_AWAITS_NOTIFY)
		fail(subscriber, &(struct call_end){ .reason = "the server does not answer" },
		     false);
	else
		subscriber_start(subscriber);
}

/* RFC 6665 4.1.3 */
static void on_terminated(struct subscriber *subscriber, const char *reason)
{
	fail(subscriber, &(struct call_end){ .reason = "the server has ended the subscription" },
	     header_value_is(reason, "rejected") || header_value_is(reason, "noresource") ||
		     header_value_is(reason, "invariant"));
}

/* The document has a tuple for each of the user's clients, and may have none for us. */
static int take_status(struct subscriber *subscriber, const struct part *part)
{
	const struct agent *agent = subscriber->agent;
	struct pidf pidf;

	if (pidf_parse(&pidf, agent->client_id, part->body, part->len) != NULL)
		return 400;

	struct pidf ours = pidf;

	if (!pidf_tuple_is(&pidf, agent->client_id))
		ours.count = 0;
	subscriber->handler->notified(subscriber, &ours);
	pidf_free(&pidf);
	return 200;
}

int subscriber_take_notify(struct subscriber *subscriber, const struct message *notify)
{
	struct subscription_state state = message_subscription_state(notify);
	const struct part *part;
	struct parts parts;

	if (subscriber->state == SUBSCRIBER_IDLE ||
	    strcmp(message_call_id(notify), subscriber->subscribing.call_id) != 0)
		return 481;
	if (!header_value_is(message_event(notify), "presence"))
		return 489;
	if (message_cseq(notify) < subscriber->notify_cseq)
		return 500;
	if (message_parts(notify, &parts) != NULL)
		return 400;
	subscriber->notify_cseq = message_cseq(notify);
	if (state.is_terminated) {
		on_terminated(subscriber, state.reason);
		return 200;
	}
	if (state.expires_s)
		subscriber->granted_s = state.expires_s;
	if (state.expires_s || subscriber->state == SUBSCRIBER_AWAITS_NOTIFY)
		schedule_renewal(subscriber);
	subscriber->state = SUBSCRIBER_ACTIVE;
	if ((part = multipart_find(&parts, TYPE_PIDF)) != NULL)
		return take_status(subscriber, part);
	subscriber->handler->notified(subscriber, &(struct pidf){ 0 });
	return 200;
}

void subscriber_init(struct subscriber *subscriber, struct agent *agent,
		     const struct subscriber_handler *handler)
{
	*subscriber = (struct subscriber){ .agent = agent, .handler = handler };
	timer_init(&subscriber->timer, agent->handset->loop, on_timer);
}

void subscriber_free(struct subscriber *subscriber)
{
	standalone_stop(&subscriber->subscribing);
	timer_destroy(&subscriber->timer);
}
