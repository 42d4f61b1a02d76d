#include "server/call/relay/reinvite.h"

#include <stdlib.h>

#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/relay/sdp.h"
#include "server/call/release.h"
#include "server/call/store.h"
#include "server/leg/sdp/offer_answer.h"

struct incoming_reinvite {
	struct participant *from;
	bool is_invite;
	struct bodies bodies; /* they borrow from the request, so not after a CANCEL */
	struct reinvite_ruling ruling;
	struct content ok;
	bool is_relayed;
	bool asks_for_floor;
};

void reinvite_free(struct relay_call *relay)
{
	if (!relay->reinvite)
		return;
	bodies_free(&relay->reinvite->bodies);
	content_free(&relay->reinvite->ok);
	free(relay->reinvite);
	relay->reinvite = NULL;
}

/* In the order of TS 24.379 11.1.1.4.3: media, then the call type's checks. */
static struct refusal examine(struct incoming_reinvite *reinvite, const struct message *request)
{
	struct participant *party = reinvite->from;
	const struct relay_ops *ops = relay_call_of(party->call)->ops;
	struct refusal refusal = bodies_read(&reinvite->bodies, request);
	const struct sdp *offer = reinvite->bodies.sdp;

	if (!refusal.status && offer)
		refusal = sdp_check_offer(party, offer, &reinvite->is_relayed);
	if (refusal.status)
		return refusal;
	reinvite->is_invite = message_method(request) == METHOD_INVITE;
	refusal = ops->check_reinvite(party, request, &reinvite->bodies, &reinvite->ruling);
	reinvite->is_relayed |= reinvite->ruling.concerns_other;
	reinvite->asks_for_floor = reinvite->ruling.may_take_floor && offer &&
				   party->call->floor_control &&
				   sdp_floor(offer)->floor.implicit_request;
	return refusal;
}

static void send_ok(struct call *call)
{
	struct relay_call *relay = relay_call_of(call);
	struct incoming_reinvite *reinvite = relay->reinvite;

	call_add_resource_priority(call, call->emergency.priority, &reinvite->ok);
	leg_send_ok(reinvite->from->leg, &reinvite->ok);
	reinvite_free(relay);
}

static void on_media_updated(struct call *call)
{
	const struct incoming_reinvite *reinvite = relay_call_of(call)->reinvite;
	struct leg *leg = reinvite->from->leg;

	/* Floor Granted has gone out, so if this fails the 200 can do without. */
	if (reinvite->asks_for_floor && leg->media.floor_granted)
		answer_add_grant(&leg->sdp);
	call_save(call);
	call_when_stored(call, send_ok);
}

static void accept_request(struct incoming_reinvite *reinvite)
{
	struct participant *party = reinvite->from;
	struct answer_options options = { reinvite->is_relayed, reinvite->asks_for_floor, false };
	int err = 0;

	if (reinvite->bodies.sdp)
		err = sdp_answer_offer(party, &reinvite->bodies, options);
	else if (reinvite->is_invite)
		err = sdp_offer_afresh(party);
	if (err) {
		call_release(party->call, ENDED_BY_SERVER, END_NO_RESOURCES);
		return;
	}
	leg_accept(party->leg, reinvite->bodies.sdp != NULL);
	relay_call_of(party->call)->ops->reinvite_accepted(party);
	/* The 200 waits until the media plane has the change, and for what became of a request. */
	call_media_update_then(party->call, reinvite->asks_for_floor ? party : NULL,
			       on_media_updated);
}

/* What puts the other party right, should it accept a request that has been cancelled. */
static struct emergency_indication as_before(const struct call *call, const struct mcptt_info *sent)
{
	struct emergency_indication indication = { 0 };

	if (sent->emergency)
		indication.emergency = call->emergency.is_on ? IND_TRUE : IND_FALSE;
	if (sent->emergency == IND_TRUE)
		indication.alert = IND_FALSE;
	if (sent->imminent_peril)
		indication.imminent_peril = call->emergency.in_peril ? IND_TRUE : IND_FALSE;
	return indication;
}

static int pass_on(struct incoming_reinvite *reinvite)
{
	struct participant *other = other_party(reinvite->from);
	const struct relay_ops *ops = relay_call_of(other->call)->ops;
	const struct sdp *offer = reinvite->bodies.sdp;
	struct mcptt_info info = { .kept = reinvite->bodies.info.kept };
	struct content content = { 0 };

	ops->name_parties(other, &info);

	const struct part *location =
		ops->describe_request(reinvite->from, &reinvite->bodies, &info);
	bool has_indication = indication_is_set(indication_of(&info));
	int err = offer ? sdp_relay_offer(other, offer, reinvite->asks_for_floor)
			: sdp_offer_present_state(other);

	if (!err) {
		if (reinvite->ruling.resource_priority)
			content_header(&content, "Resource-Priority",
				       reinvite->ruling.resource_priority);
		else
			call_add_resource_priority(other->call, reinvite->ruling.priority,
						   &content);
		content_set_session_body(&content, other->leg->sdp.offered,
					 has_indication ? &info : NULL, location);
		err = leg_relay_reinvite(other->leg, &content);
	}
	content_free(&content);
	if (!err && has_indication && !other->leg->reinvite.is_due)
		leg_set_reinvite_indication(other->leg, as_before(other->call, &info));
	return err;
}

/* False if it is refused, or has to wait until the other leg is free. */
static bool begin(struct incoming_reinvite *reinvite, const struct message *request)
{
	struct call *call = reinvite->from->call;
	struct leg *other = other_party(reinvite->from)->leg;
	struct refusal refusal = examine(reinvite, request);

	if (call->state != CALL_ESTABLISHED)
		return false;
	if (!refusal.status && reinvite->is_relayed) {
		if (leg_waiting_request(other))
			leg_refuse_request(
				other,
				REFUSAL(491, WARNING_NONE, "it crossed the other party's offer"),
				NULL);
		if (other->state != LEG_CONFIRMED)
			return false;
		if (pass_on(reinvite) != 0)
			refusal = REFUSAL(500, WARNING_NONE, "it could not be passed on");
	}
	if (refusal.status)
		leg_refuse_request(reinvite->from->leg, refusal, NULL);
	else if (reinvite->is_relayed)
		call_save(call);
	else
		accept_request(reinvite);
	return !refusal.status;
}

void reinvite_take_next(struct relay_call *relay)
{
	FOR_EACH_PARTICIPANT (party, &relay->call) {
		const struct message *request = leg_waiting_request(party->leg);

		if (!request || relay->reinvite || !relay->call.media.started)
			continue;
		relay->reinvite = calloc(1, sizeof(*relay->reinvite));
		if (!relay->reinvite) {
			leg_refuse_request(party->leg, REFUSAL_NO_MEMORY, NULL);
			continue;
		}
		relay->reinvite->from = party;
		if (!begin(relay->reinvite, request))
			reinvite_free(relay);
	}
}

void reinvite_on_cancel(struct participant *party)
{
	struct relay_call *relay = relay_call_of(party->call);
	struct leg *other = other_party(party)->leg;

	if (other->state != LEG_RELAY_SENT)
		return;
	leg_cancel_reinvite(other);
	reinvite_free(relay);
}

/* Any other status would tell the party something about its own dialog. */
static bool is_fit_to_relay(int status)
{
	return status == 403 || status == 480 || status == 486 || status == 488 || status == 491 ||
	       status >= 600;
}

void reinvite_on_relay_done(struct relay_call *relay, const struct message *response)
{
	struct participant *party = relay->reinvite->from;
	int status = response ? message_status(response) : 0;

	if (status / 100 == 2) {
		relay->ops->pass_ok(other_party(party), response, &relay->reinvite->ok);
		accept_request(relay->reinvite);
		return;
	}
	if (!response)
		leg_refuse_request(party->leg,
				   REFUSAL(480, WARNING_NONE, "the other party did not answer"),
				   NULL);
	else if (is_fit_to_relay(status))
		leg_refuse_request(party->leg,
				   REFUSAL(status, WARNING_NONE, "the other party refused"),
				   response);
	else
		leg_refuse_request(party->leg, REFUSAL(500, WARNING_NONE, "the other party failed"),
				   NULL);
	reinvite_free(relay);
}

int reinvite_write_own(struct participant *party, bool has_offer, struct content *content)
{
	struct call *call = party->call;
	const struct relay_ops *ops = relay_call_of(call)->ops;
	struct emergency_indication indication = party->leg->reinvite.indication;
	struct mcptt_info info = { 0 };
	int err = has_offer ? 0 : sdp_offer_present_state(party);

	if (err)
		return err;
	indication_put(&info, indication);
	if (info.emergency)
		call_start_signalling_priority(call);
	if (ops->describe_own_reinvite)
		ops->describe_own_reinvite(party, &info);
	ops->name_parties(party, &info);
	call_add_resource_priority(call, call->emergency.priority, content);
	content_set_session_body(content, party->leg->sdp.offered,
				 indication_is_set(indication) ? &info : NULL, NULL);
	return 0;
}
