/* Our re-INVITE or UPDATE in a confirmed dialog (RFC 3261 14.1, RFC 4028 7.4). */
#include "lib/base/clock.h"
#include "server/leg/leg_private.h"
#include "server/leg/sdp/offer_answer.h"

#define RETRY_MS 2000

void leg_schedule_reinvite(struct leg *leg)
{
	leg->reinvite.is_due = true;
	leg->is_unsaved = true;
}

void leg_set_reinvite_indication(struct leg *leg, struct emergency_indication indication)
{
	leg->reinvite.indication = indication;
}

static int send_request(struct leg *leg, enum leg_state sent, struct content *content)
{
	leg_add_dialog_headers(leg, content);
	session_timer_add_to_request(&leg->session_timer, content);

	int err = dialog_send_offer(leg->dialog,
				    sent == LEG_REFRESH_SENT ? METHOD_UPDATE : METHOD_INVITE,
				    MAX_FORWARDS, content);

	if (err) {
		leg->reinvite.not_before_ms = clock_mono_ms() + RETRY_MS;
		return err;
	}
	leg->reinvite.sent_ms = clock_mono_ms();
	leg_enter(leg, sent);
	return 0;
}

int leg_relay_reinvite(struct leg *leg, struct content *content)
{
	return send_request(leg, LEG_RELAY_SENT, content);
}

void leg_cancel_reinvite(struct leg *leg)
{
	dialog_cancel_offer(leg->dialog);
	leg->reinvite.sent_ms = clock_mono_ms();
	leg_enter(leg, LEG_REINVITE_CANCELLED);
}

static void send_reinvite(struct leg *leg, struct content *content)
{
	bool only_refreshes = !leg->reinvite.is_due;

	if ((only_refreshes && offer_repeat(&leg->sdp) != 0) ||
	    leg->handler->write_reinvite(leg->owner, only_refreshes, content) != 0)
		leg_fail(leg, LEG_END_NO_RESOURCES);
	else if (send_request(leg, LEG_REINVITE_SENT, content) == 0)
		leg->reinvite.is_due = false;
}

static int64_t due_time(const struct leg *leg)
{
	int64_t due_ms = leg->reinvite.is_due ? 0 : session_timer_refresh_time(&leg->session_timer);

	return due_ms > leg->reinvite.not_before_ms ? due_ms : leg->reinvite.not_before_ms;
}

int64_t reinvite_send_when_due(struct leg *leg, int64_t now_ms)
{
	if (!leg->handler->may_reinvite(leg->owner))
		return NEVER;
	if (now_ms < due_time(leg))
		return due_time(leg);

	struct content content = { 0 };

	if (leg->reinvite.is_due || !leg->allows_update)
		send_reinvite(leg, &content);
	else
		send_request(leg, LEG_REFRESH_SENT, &content);
	content_free(&content);
	leg->handler->changed(leg->owner);
	return due_time(leg);
}

/* After a provisional response no SIP timer runs, so the wait has a limit of its own. */
int64_t reinvite_cancel_when_late(struct leg *leg, int64_t now_ms)
{
	int64_t deadline_ms =
		leg->reinvite.sent_ms + leg->context->config.private_call.ring_timeout_ms;
	bool was_relayed = leg->state == LEG_RELAY_SENT;

	if (now_ms < deadline_ms)
		return deadline_ms;
	leg_cancel_reinvite(leg);
	if (was_relayed)
		leg->handler->relay_done(leg->owner, NULL);
	return NEVER;
}

int64_t reinvite_fail_when_late(struct leg *leg, int64_t now_ms)
{
	int64_t deadline_ms = leg->reinvite.sent_ms + 64 * leg->context->config.sip.t1_ms;

	if (now_ms >= deadline_ms)
		leg_fail(leg, LEG_END_DIALOG_LOST);
	return deadline_ms;
}

/* The indication has had its chance, unless another re-INVITE is due. */
static void retire_indication(struct leg *leg)
{
	if (!leg->reinvite.is_due)
		leg->reinvite.indication = (struct emergency_indication){ 0 };
}

static void on_refused(struct leg *leg, enum leg_state sent, const struct message *response)
{
	int status = message_status(response);
	uint32_t least_s = message_session_expires(response).min_seconds;
	bool again = status == 491 || status == 500;

	sdp_session_discard_offer(&leg->sdp);
	if (sent == LEG_RELAY_SENT)
		leg->handler->relay_done(leg->owner, response);
	/* RFC 3261 12.2.1.2 */
	if (status == 481 || status == 408 || message_is_local(response)) {
		leg_fail(leg, LEG_END_DIALOG_LOST);
		return;
	}
	leg->reinvite.not_before_ms =
		clock_mono_ms() +
		(status == 491 ? dialog_glare_delay_ms(leg->is_outgoing) : RETRY_MS);
	/* Turning down somebody else's offer is no reason to hold back a different one. */
	if (sent == LEG_RELAY_SENT && !again)
		leg->reinvite.not_before_ms = 0;
	if (status == 422 && least_s > leg->session_timer.interval_s) {
		leg->session_timer.interval_s = least_s;
		again = true;
	}
	if (sent == LEG_REFRESH_SENT && (status == 405 || status == 501))
		leg->allows_update = false;
	/* A refresh is tried again in any case, since it stays due. */
	leg->reinvite.is_due |= again && sent == LEG_REINVITE_SENT;
	retire_indication(leg);
}

static void on_accepted(struct leg *leg, enum leg_state sent, const struct message *response)
{
	struct refusal refusal = sent == LEG_REFRESH_SENT
					 ? NO_REFUSAL
					 : answer_take(&leg->sdp, response,
						       dialog_early_session(leg->dialog, response));

	if (refusal.status) {
		leg_fail_answer(leg, refusal.reason);
		return;
	}
	session_take_response(leg, response);
	leg->reinvite.not_before_ms = 0;
	/* It took an offer that had been cancelled, so it is given the old one back. */
	leg->reinvite.is_due |= sent == LEG_REINVITE_CANCELLED;
	retire_indication(leg);
	if (sent == LEG_RELAY_SENT)
		leg->handler->relay_done(leg->owner, response);
	else if (sent != LEG_REFRESH_SENT)
		leg->handler->negotiated(leg->owner);
}

void reinvite_on_response(struct leg *leg, const struct message *response)
{
	enum leg_state sent = leg->state;

	leg_enter(leg, LEG_CONFIRMED);
	if (message_status(response) < 300)
		on_accepted(leg, sent, response);
	else
		on_refused(leg, sent, response);
	leg->handler->changed(leg->owner);
}
