/* Our final response to a peer's INVITE or UPDATE, and its ACK (TS 24.379 6.3.3.2.3). */
#include "server/leg/leg_private.h"
#include "server/leg/sdp/offer_answer.h"

const struct message *leg_waiting_request(const struct leg *leg)
{
	return leg->state == LEG_INVITED || leg->state == LEG_REQUEST_RECEIVED
		       ? dialog_waiting_request(leg->dialog)
		       : NULL;
}

void leg_accept(struct leg *leg, bool had_sdp)
{
	const struct message *request = dialog_waiting_request(leg->dialog);
	bool is_initial = leg->state == LEG_INVITED;

	leg->ok.has_offer = !had_sdp && message_method(request) == METHOD_INVITE;
	leg->ok.has_no_sdp = !had_sdp && !leg->ok.has_offer;
	leg->target_refreshes += !is_initial;
	session_take_request(leg, request);
	leg_enter(leg, is_initial ? LEG_ACCEPTED : LEG_REQUEST_ACCEPTED);
}

void leg_send_ok(struct leg *leg, struct content *content)
{
	if (leg->state != LEG_ACCEPTED && leg->state != LEG_REQUEST_ACCEPTED)
		return;
	leg_add_dialog_headers(leg, content);
	session_timer_add_to_response(&leg->session_timer, content);
	if (leg->ok.confirms)
		content_header(content, "P-Answer-State", "Confirmed");
	if (leg->ok.info_follows)
		content_add_warning(content, &leg->context->config, WARNING_INFO_PENDING);
	if (leg->ok.has_offer)
		dialog_expect_answer_in_ack(leg->dialog);
	if (!leg->ok.has_no_sdp)
		content_set_session_body(
			content, leg->ok.has_offer ? leg->sdp.offered : leg->sdp.local, NULL, NULL);
	if (dialog_respond(leg->dialog, 200, NULL, content) != 0) {
		leg_fail(leg, LEG_END_NO_RESOURCES);
	} else if (dialog_awaits_ack(leg->dialog)) {
		leg_enter(leg, LEG_AWAITING_ACK);
	} else {
		leg->ok = (struct leg_ok){ 0 };
		leg_enter(leg, LEG_CONFIRMED);
	}
}

static void take_late_answer(struct leg *leg, const struct message *ack)
{
	struct refusal refusal =
		ack ? answer_take(&leg->sdp, ack, NULL) : NOT_ACCEPTABLE("the ACK did not come");

	if (refusal.status)
		leg_fail_answer(leg, refusal.reason);
	else
		leg->handler->negotiated(leg->owner);
}

void response_on_ack(struct leg *leg, const struct message *ack)
{
	bool had_offer = leg->ok.has_offer;

	leg->ok = (struct leg_ok){ 0 };
	leg_enter(leg, LEG_CONFIRMED);
	if (had_offer)
		take_late_answer(leg, ack);
	leg->handler->changed(leg->owner);
}

static void describe_relayed_refusal(const struct message *response, struct content *content)
{
	struct bodies bodies;

	message_copy_warnings(response, content);
	message_copy_retry_after(response, content);
	if (!bodies_read(&bodies, response).status && bodies.has_info) {
		struct mcptt_info info = bodies.info;

		info.access_token = NULL;
		info.client_id[0] = '\0';
		content_set_info(content, &info);
	}
	bodies_free(&bodies);
}

void leg_refuse(struct leg *leg, const struct refusal *refusal, const struct message *relayed,
		const char *reason)
{
	struct content content = { 0 };

	if (relayed)
		describe_relayed_refusal(relayed, &content);
	else
		refusal_describe(refusal, &leg->context->config, &content);
	content_header(&content, "Reason", reason);
	dialog_respond(leg->dialog, refusal->status,
		       relayed ? message_phrase(relayed) : refusal->phrase, &content);
	content_free(&content);
	if (leg->state == LEG_REQUEST_RECEIVED)
		leg_enter(leg, LEG_CONFIRMED);
}
