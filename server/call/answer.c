#include "server/call/answer.h"

#include "lib/base/clock.h"
#include "server/call/compose.h"
#include "server/call/invite.h"
#include "server/call/media_state.h"
#include "server/call/offer_answer.h"
#include "server/call/record.h"
#include "server/call/recovery.h"
#include "server/call/release.h"
#include "server/call/session_timer.h"

void answer_send(struct leg *leg)
{
	struct content content = { 0 };

	compose_dialog_headers(leg, &content);
	session_timer_add_to_response(&leg->session, &content);
	compose_priority(leg->call, leg->call->priority, &content);
	invite_add_to_answer(leg->call, &content);
	if (leg->reply.confirms)
		content_header(&content, "P-Answer-State", "Confirmed");
	if (leg->reply.info_follows)
		content_add_warning(&content, &leg->call->context->config, WARNING_INFO_PENDING);
	if (leg->reply.has_offer)
		dialog_expect_answer_in_ack(leg->dialog);
	if (!leg->reply.has_no_sdp)
		compose_body(&content, leg->reply.has_offer ? leg->offered_sdp : leg->local_sdp,
			     NULL, NULL);
	dialog_respond(leg->dialog, 200, NULL, &content);
	content_free(&content);
	if (!dialog_awaits_ack(leg->dialog))
		leg->reply = (struct reply){ 0 };
}

/* Neither party learns that the call is up before it would survive a crash. */
static void establish(struct call *call)
{
	struct leg *caller = &call->legs[CALLER];

	call->state = CALL_ESTABLISHED;
	call->established_ms = clock_mono_ms();
	dialog_ack(call->legs[CALLEE].dialog);
	answer_send(caller);
	invite_forget(call);
	record_established(call);
	if (!caller->reply.has_offer)
		media_state_start(call);
}

static int prepare_reply(struct leg *caller)
{
	const struct message *invite = dialog_waiting_request(caller->dialog);
	bool first = caller->call->first_holder == CALLER;
	struct bodies bodies;
	int err;

	session_take_request(caller, invite);
	bodies_read_sdp(&bodies, invite);
	caller->reply.ready = true;
	if (bodies.sdp)
		err = offer_answer(caller, &bodies, (struct answer_options){ true, first, first });
	else
		err = offer_present_state(caller);
	bodies_free(&bodies);
	return err;
}

void answer_on_callee_answer(struct call *call, const struct message *response)
{
	struct leg *callee = &call->legs[CALLEE];
	struct refusal refusal = offer_take_answer(callee, response);

	if (!refusal.status && prepare_reply(&call->legs[CALLER]) != 0)
		refusal = REFUSAL_NO_MEMORY;
	if (refusal.status) {
		release_refuse(call, refusal, NULL);
		return;
	}
	callee->privacy = message_wants_privacy(response);
	session_take_response(callee, response);
	call->state = CALL_ANSWERED;
	recovery_save(call);
	call_when_stored(call, establish);
}

static void take_late_answer(struct leg *leg, const struct message *ack)
{
	struct call *call = leg->call;
	bool had_floor_control = call->floor_control;
	struct refusal refusal =
		ack ? offer_take_answer(leg, ack) : NOT_ACCEPTABLE("the ACK did not come");

	if (refusal.status) {
		release_bad_answer(leg, refusal.reason);
		return;
	}
	/* The callee took floor control, and the caller now turns it down. */
	if (had_floor_control && !call->floor_control)
		leg_other(leg)->announce = true;
	offer_correct_other(leg);
	if (call->media_started)
		media_state_update(call, NEITHER);
	else
		media_state_start(call);
}

void answer_on_ack(struct leg *leg, const struct message *ack)
{
	bool had_offer = leg->reply.has_offer;

	leg->reply = (struct reply){ 0 };
	if (had_offer)
		take_late_answer(leg, ack);
	recovery_save(leg->call);
}
