#include "server/call/relay/reinvite.h"

#include <stdlib.h>

#include "lib/base/text.h"
#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/private/content.h"
#include "server/call/private/emergency_rules.h"
#include "server/call/relay/sdp.h"
#include "server/call/release.h"
#include "server/call/store.h"
#include "server/leg/sdp/offer_answer.h"

struct incoming_reinvite {
	struct participant *from;
	bool is_invite;
	struct bodies bodies; /* they borrow from the request, so not after a CANCEL */
	struct db_user profile;
	struct emergency_request emergency;
	bool is_relayed;
	bool asks_for_floor;
};

void reinvite_free(struct private_call *pcall)
{
	if (pcall->reinvite)
		bodies_free(&pcall->reinvite->bodies);
	free(pcall->reinvite);
	pcall->reinvite = NULL;
}

/* In the order of TS 24.379 11.1.1.4.3: media, then the emergency checks. */
static struct refusal examine(struct incoming_reinvite *reinvite, const struct message *request)
{
	struct participant *party = reinvite->from;
	struct leg *leg = party->leg;
	struct emergency_requester requester = { leg->context, leg->user, NULL,
						 other_party(party)->leg->user, party };
	struct refusal refusal = bodies_read(&reinvite->bodies, request);
	const struct sdp *offer = reinvite->bodies.sdp;

	if (!refusal.status && offer)
		refusal = sdp_check_offer(party, offer, &reinvite->is_relayed);
	if (refusal.status)
		return refusal;
	if (leg->peer != PEER_PARTNER) {
		/* A profile that cannot be read has no rights. */
		if (db_user_find(leg->context->db, leg->user, &reinvite->profile) != 0)
			reinvite->profile = (struct db_user){ 0 };
		requester.profile = &reinvite->profile;
	}
	refusal = emergency_judge(&requester, request, &reinvite->bodies, &reinvite->emergency);
	reinvite->is_invite = message_method(request) == METHOD_INVITE;
	reinvite->is_relayed |= reinvite->emergency.action != EMERGENCY_NONE;
	reinvite->asks_for_floor = reinvite->emergency.action == EMERGENCY_RAISE && offer &&
				   party->call->floor_control &&
				   sdp_floor(offer)->floor.implicit_request;
	return refusal;
}

static void send_ok(struct call *call)
{
	struct private_call *pcall = private_call_of(call);
	struct content content = { 0 };

	call_add_resource_priority(call, call->emergency.priority, &content);
	leg_send_ok(pcall->reinvite->from->leg, &content);
	content_free(&content);
	reinvite_free(pcall);
}

static void on_media_updated(struct call *call)
{
	const struct incoming_reinvite *reinvite = private_call_of(call)->reinvite;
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
	emergency_apply(party, &reinvite->emergency);
	/* The 200 waits until the media plane has the change, and for what became of a request. */
	call_media_update_then(party->call, reinvite->asks_for_floor ? party : NULL,
			       on_media_updated);
}

static int relay(struct incoming_reinvite *reinvite)
{
	struct participant *other = other_party(reinvite->from);
	const struct emergency_request *emergency = &reinvite->emergency;
	const struct sdp *offer = reinvite->bodies.sdp;
	struct mcptt_info info = { .kept = reinvite->bodies.info.kept };
	const struct part *location = emergency_describe(emergency, &reinvite->bodies, &info);
	struct content content = { 0 };
	int err = offer ? sdp_relay_offer(other, offer, reinvite->asks_for_floor)
			: sdp_offer_present_state(other);

	if (!err) {
		call_add_resource_priority(other->call, emergency->priority, &content);
		content_name_parties(other, &info);
		content_set_session_body(&content, other->leg->sdp.offered,
					 info.emergency ? &info : NULL, location);
		err = leg_relay_reinvite(other->leg, &content);
	}
	content_free(&content);

	/* What puts the other party right, should it accept this after it has been cancelled. */
	struct emergency_indication as_before = {
		.emergency = other->call->emergency.is_on ? IND_TRUE : IND_FALSE,
		.alert = emergency->action == EMERGENCY_RAISE ? IND_FALSE : IND_ABSENT,
	};

	if (!err && info.emergency && !other->leg->reinvite.is_due)
		leg_set_reinvite_indication(other->leg, as_before);
	return err;
}

static void record_emergency(const struct incoming_reinvite *reinvite)
{
	struct participant *party = reinvite->from;
	struct user_emergency raised = { .call_id = party->call->id,
					 .user = party->leg->user,
					 .peer = other_party(party)->leg->user,
					 .alert = reinvite->emergency.alert == IND_TRUE,
					 .participant = party };

	if (reinvite->emergency.action == EMERGENCY_RAISE)
		user_emergency_raise(party->call->calls, &raised);
}

/* False if it is refused, or has to wait until the other leg is free. */
static bool begin(struct incoming_reinvite *reinvite, const struct message *request)
{
	struct call *call = reinvite->from->call;
	struct leg *other = other_party(reinvite->from)->leg;
	struct refusal refusal = examine(reinvite, request);

	if (!refusal.status)
		record_emergency(reinvite);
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
		if (relay(reinvite) != 0)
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

void reinvite_take_next(struct private_call *pcall)
{
	FOR_EACH_PARTICIPANT (party, &pcall->call) {
		const struct message *request = leg_waiting_request(party->leg);

		if (!request || pcall->reinvite || !pcall->call.media.started)
			continue;
		pcall->reinvite = calloc(1, sizeof(*pcall->reinvite));
		if (!pcall->reinvite) {
			leg_refuse_request(party->leg, REFUSAL_NO_MEMORY, NULL);
			continue;
		}
		pcall->reinvite->from = party;
		if (!begin(pcall->reinvite, request))
			reinvite_free(pcall);
	}
}

void reinvite_on_cancel(struct participant *party)
{
	struct private_call *pcall = private_call_of(party->call);
	struct leg *other = other_party(party)->leg;

	if (other->state != LEG_RELAY_SENT)
		return;
	leg_cancel_reinvite(other);
	reinvite_free(pcall);
}

/* Any other status would tell the party something about its own dialog. */
static bool is_fit_to_relay(int status)
{
	return status == 403 || status == 480 || status == 486 || status == 488 || status == 491 ||
	       status >= 600;
}

void reinvite_on_relay_done(struct private_call *pcall, const struct message *response)
{
	struct participant *party = pcall->reinvite->from;
	int status = response ? message_status(response) : 0;

	if (status / 100 == 2) {
		if (other_party(party)->leg->peer == PEER_PARTNER &&
		    message_warning_code(response) == WARNING_INFO_PENDING)
			leg_warn_of_info(party->leg);
		accept_request(pcall->reinvite);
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
	reinvite_free(pcall);
}

int reinvite_write_own(struct participant *party, bool has_offer, struct content *content)
{
	struct call *call = party->call;
	const struct participant *cancelled_for = private_call_of(call)->cancelled_for;
	struct emergency_indication indication = party->leg->reinvite.indication;
	struct mcptt_info info = { .emergency = indication.emergency, .alert = indication.alert };
	int err = has_offer ? 0 : sdp_offer_present_state(party);

	if (err)
		return err;
	if (info.emergency)
		call_start_signalling_priority(call);
	if (info.emergency == IND_FALSE && cancelled_for)
		text_copy(info.originated_by, URI_SIZE, cancelled_for->leg->user);
	content_name_parties(party, &info);
	call_add_resource_priority(call, call->emergency.priority, content);
	content_set_session_body(content, party->leg->sdp.offered, info.emergency ? &info : NULL,
				 NULL);
	return 0;
}
