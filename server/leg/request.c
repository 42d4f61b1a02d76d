/* The peer's re-INVITE or UPDATE (RFC 3261 14.2, RFC 3311), as far as the leg alone decides. */
#include "lib/base/clock.h"
#include "server/common/overload.h"
#include "server/leg/leg_private.h"
#include "server/leg/sdp/offer_answer.h"

void leg_refuse_request(struct leg *leg, struct refusal refusal, const struct message *relayed)
{
	log_limited(LEVEL_INFO, "change_refused", LOG_TEXT("call", leg->session_id),
		    LOG_TEXT("user", leg->user), LOG_INT("status", refusal.status),
		    LOG_TEXT("reason", refusal.reason));
	leg_refuse(leg, &refusal, relayed, NULL);
}

static bool raises_emergency(const struct message *request)
{
	struct bodies bodies;

	if (!bodies_may_tell_of_emergency(request))
		return false;
	bodies_read(&bodies, request);

	bool raises = indication_raises(indication_of(&bodies.info));

	bodies_free(&bodies);
	return raises;
}

static struct refusal check_rate(const struct leg *leg, bool emergency)
{
	struct context *context = leg->context;

	if (overload_admits(context->overload, &context->config.overload, leg->user,
			    emergency ? CLASS_EMERGENCY : CLASS_IN_CALL, clock_mono_us()))
		return NO_REFUSAL;
	return REFUSAL(503, WARNING_NONE, "over overload.user_requests_per_s");
}

/* An emergency is not made to wait for a second try with a longer session interval. */
static bool admit(struct leg *leg, const struct message *request)
{
	bool emergency = raises_emergency(request);
	struct refusal refusal = check_rate(leg, emergency);

	if (!refusal.status && !emergency)
		refusal = session_check_request(&leg->context->config, request);
	if (refusal.status)
		leg_refuse_request(leg, refusal, NULL);
	return !refusal.status;
}

void request_on_offer(struct leg *leg, const struct message *request)
{
	if (admit(leg, request))
		leg_enter(leg, LEG_REQUEST_RECEIVED);
}

/* It changes no offer or answer, so its 200 does not wait for the store. */
void request_on_refresh(struct leg *leg, const struct message *update)
{
	struct content content = { 0 };

	if (!admit(leg, update))
		return;
	leg->target_refreshes++;
	leg->handler->refreshed(leg->owner);
	if (leg->state == LEG_RELEASED)
		return;
	session_take_request(leg, update);
	leg_add_dialog_headers(leg, &content);
	session_timer_add_to_response(&leg->session_timer, &content);
	dialog_respond(leg->dialog, 200, NULL, &content);
	content_free(&content);
	leg->handler->changed(leg->owner);
}

/* The owner hears of it only if this early dialog is the one that answers. */
void request_on_early_update(struct leg *leg, const struct message *update)
{
	struct early_session *early = dialog_early_session(leg->dialog, update);
	struct refusal refusal = check_rate(leg, false);
	struct bodies bodies = { 0 };
	struct content content = { 0 };

	if (!refusal.status)
		refusal = bodies_read(&bodies, update);
	if (!refusal.status && bodies.info.emergency == IND_TRUE)
		refusal = REFUSAL(491, WARNING_NONE, "the call is not answered yet");
	if (!refusal.status && bodies.sdp)
		refusal = answer_write_early(&leg->sdp, early, &bodies);
	if (refusal.status) {
		leg_refuse_request(leg, refusal, NULL);
	} else {
		leg_add_dialog_headers(leg, &content);
		if (bodies.sdp)
			content_set_session_body(&content, early->local_sdp, NULL, NULL);
		dialog_respond(leg->dialog, 200, NULL, &content);
	}
	content_free(&content);
	bodies_free(&bodies);
}

void request_on_cancel(struct leg *leg, const struct message *cancel UNUSED)
{
	/* It is in force already, but the peer has had 487 and goes back to what it had. */
	if (leg->state == LEG_REQUEST_ACCEPTED) {
		leg->ok = (struct leg_ok){ 0 };
		leg_schedule_reinvite(leg);
	}
	leg_enter(leg, LEG_CONFIRMED);
	if (leg->handler->request_cancelled)
		leg->handler->request_cancelled(leg->owner);
}
