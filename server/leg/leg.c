/* A leg's life, and its state table. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "server/leg/leg_private.h"

/* Those whose meaning depends on the state. A BYE, an INFO or a bare UPDATE may come in any. */
enum leg_event {
	ON_OFFER, /* a re-INVITE, or an UPDATE with a body */
	ON_CANCEL,
	ON_ACK,
	ON_PROVISIONAL,
	ON_FINAL,
	LEG_EVENT_COUNT
};

/* An event with no action is dropped. The dialog itself refuses an offer that overlaps another. */
static const struct leg_state_row {
	void (*on[LEG_EVENT_COUNT])(struct leg *leg, const struct message *message);
	int64_t (*advance)(struct leg *leg, int64_t now_ms);
	bool in_session; /* the session timer runs */
	bool sends_info;
} states[LEG_STATE_COUNT] = {
	/* clang-format off */
	[LEG_INVITED]            = { .on = { [ON_CANCEL] = uas_on_cancel },
				     .advance = uas_advance },
	[LEG_ACCEPTED]           = { .on = { [ON_CANCEL] = uas_on_cancel } },
	[LEG_CALLING]            = { .on = { [ON_PROVISIONAL] = uac_on_response,
					     [ON_FINAL] = uac_on_response },
				     .advance = uac_advance },
	[LEG_RINGING]            = { .on = { [ON_FINAL] = uac_on_response },
				     .advance = uac_advance },
	[LEG_AWAITING_ACK]       = { .on = { [ON_ACK] = response_on_ack },
				     .in_session = true },
	[LEG_CONFIRMED]          = { .on = { [ON_OFFER] = request_on_offer },
				     .advance = reinvite_send_when_due,
				     .in_session = true, .sends_info = true },
	[LEG_REQUEST_RECEIVED]   = { .on = { [ON_CANCEL] = request_on_cancel },
				     .in_session = true },
	[LEG_REQUEST_ACCEPTED]   = { .on = { [ON_CANCEL] = request_on_cancel },
				     .in_session = true },
	[LEG_REFRESH_SENT]       = { .on = { [ON_FINAL] = reinvite_on_response },
				     .in_session = true, .sends_info = true },
	[LEG_REINVITE_SENT]      = { .on = { [ON_FINAL] = reinvite_on_response },
				     .advance = reinvite_cancel_when_late,
				     .in_session = true, .sends_info = true },
	[LEG_RELAY_SENT]         = { .on = { [ON_FINAL] = reinvite_on_response },
				     .advance = reinvite_cancel_when_late,
				     .in_session = true, .sends_info = true },
	[LEG_REINVITE_CANCELLED] = { .on = { [ON_FINAL] = reinvite_on_response },
				     .advance = reinvite_fail_when_late,
				     .in_session = true, .sends_info = true },
	/* clang-format on */
};

/* A step that changes the state is followed by that of the next. */
static int64_t advance_state(struct leg *leg, int64_t now_ms)
{
	enum leg_state state;
	int64_t next_ms;

	do {
		state = leg->state;
		next_ms = states[state].advance ? states[state].advance(leg, now_ms) : NEVER;
	} while (leg->state != state);
	return next_ms;
}

static int64_t expiry_time(const struct leg *leg)
{
	return states[leg->state].in_session ? session_timer_expiry_time(&leg->session_timer)
					     : NEVER;
}

void leg_advance(struct leg *leg)
{
	int64_t now_ms = clock_mono_ms();

	if (now_ms >= expiry_time(leg))
		leg_fail(leg, LEG_END_SESSION_EXPIRED);

	int64_t next_ms = advance_state(leg, now_ms);

	if (states[leg->state].sends_info)
		info_send_if_due(leg);
	deadline_timer_set(&leg->timer, earlier(next_ms, expiry_time(leg)), now_ms);
}

/* The owner goes first, so that a request that has waited is not passed by an offer of ours. */
static void after_event(struct leg *leg)
{
	leg->handler->advance(leg->owner);
	leg_advance(leg);
}

static void dispatch(struct leg *leg, enum leg_event event, const struct message *message)
{
	if (states[leg->state].on[event])
		states[leg->state].on[event](leg, message);
	after_event(leg);
}

static void on_timer(struct deadline_timer *timer)
{
	after_event(CONTAINER_OF(timer, struct leg, timer));
}

static void on_offer(void *owner, const struct message *request)
{
	if (message_method(request) == METHOD_INVITE || message_has_body(request)) {
		dispatch(owner, ON_OFFER, request);
		return;
	}
	request_on_refresh(owner, request);
	after_event(owner);
}

static void on_early_update(void *owner, const struct message *request)
{
	request_on_early_update(owner, request);
}

static void on_cancelled(void *owner, const struct message *cancel)
{
	dispatch(owner, ON_CANCEL, cancel);
}

static void on_acked(void *owner, const struct message *ack)
{
	dispatch(owner, ON_ACK, ack);
}

static void on_response(void *owner, const struct message *response)
{
	dispatch(owner, message_status(response) < 200 ? ON_PROVISIONAL : ON_FINAL, response);
}

static int on_info(void *owner, const struct message *request)
{
	int status = info_on_request(owner, request);

	after_event(owner);
	return status;
}

static void on_bye(void *owner, const struct message *request)
{
	struct leg *leg = owner;

	leg->handler->ended(leg->owner,
			    &(struct leg_end){ .cause = LEG_END_BYE, .message = request });
}

static void on_lost(void *owner)
{
	leg_fail(owner, LEG_END_NO_ACK);
}

static void on_ended(void *owner)
{
	after_event(owner);
}

static const struct dialog_handler dialog_handler = {
	.offer = on_offer,
	.early_update = on_early_update,
	.cancelled = on_cancelled,
	.acked = on_acked,
	.response = on_response,
	.info = on_info,
	.bye = on_bye,
	.lost = on_lost,
	.ended = on_ended,
};

int leg_new(struct leg **legp, struct context *context, const struct leg_params *params,
	    const struct leg_handler *handler, void *owner)
{
	struct leg *leg = malloc(sizeof(*leg));

	if (!leg)
		return ENOMEM;
	*leg = (struct leg){ .context = context,
			     .handler = handler,
			     .owner = owner,
			     .session_id = params->session_id,
			     .user = strdup(params->user),
			     .peer = params->peer,
			     .is_outgoing = params->is_outgoing,
			     .partner_is_focus = params->partner_is_focus,
			     .dialog_handler = &dialog_handler };
	sdp_session_init(&leg->sdp, context, params->audio, params->floor_control);
	deadline_timer_init(&leg->timer, context->loop, on_timer);
	if (!leg->user) {
		leg_free(leg);
		return ENOMEM;
	}
	*legp = leg;
	return 0;
}

void leg_free(struct leg *leg)
{
	if (!leg)
		return;
	deadline_timer_destroy(&leg->timer);
	if (leg->media.endpoint)
		endpoint_close(leg->media.endpoint, NULL, NULL);
	uac_free(leg);
	dialog_release(leg->dialog);
	sdp_session_free(&leg->sdp);
	explicit_bzero(&leg->control, sizeof(leg->control));
	free(leg->user);
	free(leg);
}

void leg_release(struct leg *leg, const struct content *content)
{
	leg_enter(leg, LEG_RELEASED);
	deadline_timer_set(&leg->timer, NEVER, 0);
	uac_free(leg);
	if (leg->dialog)
		dialog_end(leg->dialog, content);
}

bool leg_is_answered(const struct leg *leg)
{
	return leg->state == LEG_ACCEPTED || leg->state == LEG_ANSWERED ||
	       states[leg->state].in_session;
}

bool leg_has_ended(const struct leg *leg)
{
	return !leg->dialog || dialog_has_ended(leg->dialog);
}

void leg_abandon(struct leg *leg)
{
	dialog_forget(leg->dialog);
	leg->dialog = NULL;
}

void leg_follow_device(struct leg *leg, const struct hop *from, const struct hop *to)
{
	if (leg_is_answered(leg) && dialog_move_flow(leg->dialog, from, to))
		leg->handler->changed(leg->owner);
}

void leg_trace(struct leg *leg, bool traced)
{
	leg->traced = traced;
	if (leg->dialog)
		dialog_trace(leg->dialog, traced ? leg->session_id : NULL);
}
