#include "tools/ue/onnet/alert_sender.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/base/text.h"
#include "tools/ue/base/event.h"
#include "tools/ue/onnet/body.h"
#include "tools/ue/onnet/refusal.h"

struct queued_alert {
	struct queued_alert *next;
	struct alert_request request;
	bool is_repeat; /* after Warning 141 */
};

static int send_message(struct alert_sender *sender, const struct alert_request *request)
{
	const struct agent *agent = sender->registration->agent;
	struct mcptt_info info = { 0 };
	struct content content = { 0 };
	struct buf location = { 0 };

	text_copy(info.request_uri, sizeof(info.request_uri), request->target);
	text_copy(info.originated_by, sizeof(info.originated_by), request->originator);
	text_copy(info.client_id, sizeof(info.client_id), agent->client_id);
	if (request->action == ALERT_CANCEL_EMERGENCY)
		info.emergency = IND_FALSE;
	else
		info.alert = request->action == ALERT_RAISE ? IND_TRUE : IND_FALSE;
	if (request->position.is_known)
		location_write(&location, request->position);
	body_write_info(&content, &info, TYPE_LOCATION,
			request->position.is_known ? &location : NULL);
	return agent_send_to_service(agent, &sender->sending, "MESSAGE", &content);
}

static void remove_first(struct alert_sender *sender)
{
	struct queued_alert *first = sender->queue;

	sender->queue = first->next;
	free(first);
}

/* `refusal` is NULL if the server took it. */
static void finish_first(struct alert_sender *sender, const struct call_end *refusal)
{
	const struct alert_request *request = &sender->queue->request;
	const struct log_field cancel = LOG_BOOL("cancel", request->action != ALERT_RAISE);

	if (request->action == ALERT_CANCEL_EMERGENCY && refusal)
		event_emit(EVENT_EMERGENCY_REFUSED, cancel, LOG_TEXT("group", request->target),
			   REFUSAL_FIELDS(refusal));
	else if (request->action == ALERT_CANCEL_EMERGENCY)
		event_emit(EVENT_EMERGENCY_CANCELLED,
			   LOG_TEXT("user", sender->registration->agent->handset->options->id),
			   LOG_TEXT("group", request->target));
	else if (refusal)
		event_emit(EVENT_ALERT_REFUSED, cancel, LOG_TEXT("to", request->target),
			   REFUSAL_FIELDS(refusal));
	else
		event_emit(EVENT_ALERT_SENT, cancel, LOG_TEXT("to", request->target));
	remove_first(sender);
}

static void advance(struct alert_sender *sender)
{
	if (standalone_is_busy(&sender->sending) || sender->awaits_registration)
		return;
	while (sender->queue && send_message(sender, &sender->queue->request) != 0)
		finish_first(sender, &(struct call_end){ .reason = CANNOT_SEND });
	if (!sender->queue)
		timer_start(sender->idle, 0);
}

static void on_response(struct standalone *request, const struct message *response)
{
	struct alert_sender *sender = CONTAINER_OF(request, struct alert_sender, sending);
	int status = message_status(response);
	char text[REFUSAL_TEXT_SIZE];

	if (status < 200)
		return;

	struct call_end refusal = refusal_read(sender->registration->agent, response, text);

	if (status >= 300 && refusal.warning == WARNING_USER_UNKNOWN && !sender->queue->is_repeat) {
		sender->queue->is_repeat = true;
		sender->awaits_registration = true;
		registration_renew(sender->registration, refusal.reason);
		return;
	}
	finish_first(sender, status < 300 ? NULL : &refusal);
	advance(sender);
}

void alert_sender_init(struct alert_sender *sender, struct ue_registration *registration,
		       struct timer *idle)
{
	*sender = (struct alert_sender){ .registration = registration, .idle = idle };
	standalone_init(&sender->sending, registration->agent->stack, on_response);
}

int alert_sender_add(struct alert_sender *sender, const struct alert_request *request)
{
	struct queued_alert **link = &sender->queue;

	while (*link)
		link = &(*link)->next;
	if ((*link = calloc(1, sizeof(**link))) == NULL)
		return ENOMEM;
	(*link)->request = *request;
	advance(sender);
	return 0;
}

void alert_sender_resume(struct alert_sender *sender)
{
	sender->awaits_registration = false;
	advance(sender);
}

bool alert_sender_is_idle(const struct alert_sender *sender)
{
	return !sender->queue;
}

void alert_sender_free(struct alert_sender *sender)
{
	standalone_stop(&sender->sending);
	while (sender->queue)
		remove_first(sender);
}
