#include "server/call/change.h"

#include <stdlib.h>

#include "lib/base/clock.h"
#include "server/call/announce.h"
#include "server/call/answer.h"
#include "server/call/compose.h"
#include "server/call/emergency.h"
#include "server/call/media_state.h"
#include "server/call/offer_answer.h"
#include "server/call/offer_check.h"
#include "server/call/recovery.h"
#include "server/call/release.h"
#include "server/call/session_timer.h"
#include "server/common/overload.h"

struct change {
	struct leg *from;
	const struct message *request;
	struct bodies bodies;
	struct db_user profile;
	struct emergency_request emergency;
	bool forwarded;
	bool asks_for_floor;
	bool awaits_media;
};

static void change_free(struct change *change)
{
	if (change)
		bodies_free(&change->bodies);
	free(change);
}

void change_forget(struct call *call)
{
	change_free(call->change);
	call->change = NULL;
}

static void log_refused(const struct leg *leg, int status, const char *reason)
{
	log_limited(LEVEL_INFO, "change_refused", LOG_TEXT("call", leg->call->id),
		    LOG_TEXT("user", leg->user), LOG_INT("status", status),
		    LOG_TEXT("reason", reason));
}

static void refuse(struct leg *leg, struct refusal refusal)
{
	struct content content = { 0 };

	log_refused(leg, refusal.status, refusal.reason);
	refusal_describe(&refusal, &leg->call->context->config, &content);
	dialog_respond(leg->dialog, refusal.status, refusal.phrase, &content);
	content_free(&content);
}

static void accept_refresh(struct leg *leg, const struct message *request)
{
	struct content content = { 0 };

	leg->target_refreshes++;
	media_state_update(leg->call, NEITHER);
	if (leg->call->state == CALL_ENDING)
		return;
	session_take_request(leg, request);
	compose_dialog_headers(leg, &content);
	session_timer_add_to_response(&leg->session, &content);
	dialog_respond(leg->dialog, 200, NULL, &content);
	content_free(&content);
	recovery_save(leg->call);
}

static bool raises_emergency(const struct message *request)
{
	struct bodies bodies;

	if (!bodies_may_tell_of_emergency(request))
		return false;
	bodies_read(&bodies, request);

	bool raises = bodies.info.emergency == IND_TRUE;

	bodies_free(&bodies);
	return raises;
}

static struct refusal check_rate(const struct leg *leg, bool emergency)
{
	struct context *context = leg->call->context;

	if (overload_admits(context->overload, &context->config.overload, leg->user,
			    emergency ? CLASS_EMERGENCY : CLASS_IN_CALL, clock_mono_us()))
		return NO_REFUSAL;
	return REFUSAL(503, WARNING_NONE, "over overload.user_requests_per_s");
}

void change_on_early_update(struct leg *leg, const struct message *request)
{
	struct early_session *early = dialog_early_session(leg->dialog, request);
	struct refusal refusal = check_rate(leg, false);
	struct bodies bodies = { 0 };
	struct content content = { 0 };

	if (!refusal.status)
		refusal = bodies_read(&bodies, request);
	if (!refusal.status && bodies.info.emergency == IND_TRUE)
		refusal = REFUSAL(491, WARNING_NONE, "the call is not answered yet");
	if (!refusal.status && bodies.sdp)
		refusal = offer_answer_early(leg, early, &bodies);
	if (refusal.status) {
		refuse(leg, refusal);
	} else {
		compose_dialog_headers(leg, &content);
		if (bodies.sdp)
			compose_body(&content, early->local_sdp, NULL, NULL);
		dialog_respond(leg->dialog, 200, NULL, &content);
	}
	content_free(&content);
	bodies_free(&bodies);
}

/* An emergency is not made to wait for a second try with a longer session interval. */
void change_on_request(struct leg *leg, const struct message *request)
{
	bool emergency = raises_emergency(request);
	struct refusal refusal = check_rate(leg, emergency);

	if (!refusal.status && !emergency)
		refusal = session_check_request(&leg->call->context->config, request);
	if (refusal.status)
		refuse(leg, refusal);
	else if (message_method(request) == METHOD_UPDATE && !message_has_body(request))
		accept_refresh(leg, request);
}

/* In the order of TS 24.379 11.1.1.4.3: media, then the emergency checks. */
static struct refusal examine(struct change *change)
{
	struct leg *leg = change->from;
	struct context *context = leg->call->context;
	struct emergency_asker asker = { context, leg->user, NULL, leg_other(leg)->user, leg };
	struct refusal refusal = bodies_read(&change->bodies, change->request);
	const struct sdp *offer = change->bodies.sdp;

	if (!refusal.status && offer)
		refusal = offer_check_change(leg, offer, &change->forwarded);
	if (refusal.status)
		return refusal;
	if (leg->peer != PEER_PARTNER) {
		/* A profile that cannot be read has no rights. */
		if (db_user_find(context->db, leg->user, &change->profile) != 0)
			change->profile = (struct db_user){ 0 };
		asker.profile = &change->profile;
	}
	refusal = emergency_judge(&asker, change->request, &change->bodies, &change->emergency);
	change->forwarded |= change->emergency.action != EMERGENCY_NONE;
	change->asks_for_floor = change->emergency.action == EMERGENCY_RAISE && offer &&
				 leg->call->floor_control &&
				 sdp_floor(offer)->floor.implicit_request;
	return refusal;
}

static void send_reply(struct call *call)
{
	struct change *change = call->change;

	if (change->request)
		answer_send(change->from);
	change_forget(call);
}

static void accept_change(struct call *call)
{
	struct change *change = call->change;
	struct leg *leg = change->from;
	struct answer_options options = { change->forwarded, change->asks_for_floor, false };
	int err = 0;

	leg->reply.has_offer =
		!change->bodies.sdp && message_method(change->request) == METHOD_INVITE;
	leg->reply.has_no_sdp = !change->bodies.sdp && !leg->reply.has_offer;
	if (change->bodies.sdp)
		err = offer_answer(leg, &change->bodies, options);
	else if (leg->reply.has_offer)
		err = offer_afresh(leg);
	if (err) {
		release_call(call, ENDED_BY_SERVER, END_NO_RESOURCES);
		return;
	}
	leg->reply.ready = true;
	leg->target_refreshes++;
	session_take_request(leg, change->request);
	emergency_apply(leg, &change->emergency);
	/* The 200 waits until the media plane has the change, and for what became of a request. */
	change->awaits_media = true;
	media_state_update(call, change->asks_for_floor ? (int)leg->side : FLOOR_CONFIRM);
}

void change_on_floor_result(struct call *call, enum floor_result result)
{
	if (!call->change || !call->change->awaits_media)
		return;
	call->change->awaits_media = false;
	/* Floor Granted has gone out, so if this fails the 200 can do without. */
	if (call->change->asks_for_floor && result == FLOOR_RESULT_GRANTED)
		offer_add_grant(call->change->from);
	recovery_save(call);
	call_when_stored(call, send_reply);
}

static int forward(struct change *change)
{
	struct leg *other = leg_other(change->from);
	const struct emergency_request *emergency = &change->emergency;
	struct mcptt_info info = { .kept = change->bodies.info.kept };
	const struct part *location =
		emergency_describe(change->from, emergency, &change->bodies, &info);
	struct content content = { 0 };
	int err = change->bodies.sdp
			  ? offer_pass_on(other, change->bodies.sdp, change->asks_for_floor)
			  : offer_present_state(other);

	if (!err) {
		compose_priority(other->call, emergency->priority, &content);
		compose_parties(other, &info);
		compose_body(&content, other->offered_sdp, info.emergency ? &info : NULL, location);
		err = announce_send(other, ERRAND_FORWARD, &content);
	}
	/* What puts it right, should it accept this after it has been withdrawn. */
	if (!err && info.emergency && !other->announce)
		other->notice = (struct news){ other->call->emergency ? IND_TRUE : IND_FALSE,
					       emergency->action == EMERGENCY_RAISE ? IND_FALSE
										    : IND_ABSENT };
	content_free(&content);
	return err;
}

/* False if it has to wait until the other leg is free. */
static bool begin(struct change *change)
{
	struct leg *leg = change->from;
	struct leg *other = leg_other(leg);
	struct call *call = leg->call;
	struct refusal refusal = examine(change);

	if (!refusal.status && change->emergency.action == EMERGENCY_RAISE)
		emergency_record(call->calls, call->id, leg->user, other->user, &change->emergency);
	if (call->state != CALL_ESTABLISHED)
		return false;
	if (!refusal.status && change->forwarded) {
		if (dialog_waiting_request(other->dialog))
			refuse(other,
			       REFUSAL(491, WARNING_NONE, "it crossed the other party's offer"));
		if (dialog_is_busy(other->dialog))
			return false;
		if (forward(change) != 0)
			refusal = REFUSAL(500, WARNING_NONE, "it could not be passed on");
	}
	if (refusal.status) {
		refuse(leg, refusal);
		return false;
	}
	call->change = change;
	if (change->forwarded)
		recovery_save(call);
	else
		accept_change(call);
	return true;
}

void change_advance(struct call *call)
{
	FOR_EACH_LEG (leg, call) {
		const struct message *request = dialog_waiting_request(leg->dialog);

		if (!request || call->change || !call->media_started ||
		    call->state != CALL_ESTABLISHED)
			continue;

		struct change *change = calloc(1, sizeof(*change));

		if (!change) {
			refuse(leg, REFUSAL_NO_MEMORY);
			continue;
		}
		change->from = leg;
		change->request = request;
		if (!begin(change))
			change_free(change);
	}
}

void change_on_cancel(struct leg *leg)
{
	struct call *call = leg->call;

	if (!call->change || call->change->from != leg)
		return;
	if (leg_other(leg)->errand == ERRAND_FORWARD) {
		announce_withdraw(leg_other(leg));
		change_forget(call);
		return;
	}
	/* It is in force already, but the party has had 487 and goes back to what it had. */
	call->change->request = NULL;
	leg->reply = (struct reply){ 0 };
	leg->announce = true;
}

void change_on_timeout(struct call *call)
{
	refuse(call->change->from, REFUSAL(480, WARNING_NONE, "the other party did not answer"));
	change_forget(call);
}

void change_on_response(struct call *call, const struct message *response)
{
	struct leg *leg = call->change->from;
	int status = message_status(response);
	struct content content = { 0 };

	if (status < 300) {
		leg->reply.info_follows = leg_other(leg)->peer == PEER_PARTNER &&
					  message_warning_code(response) == WARNING_INFO_PENDING;
		accept_change(call);
		return;
	}
	/* Any other status would tell the party something about its own dialog. */
	if (status == 403 || status == 488 || status == 491 || status == 480 || status == 486 ||
	    status >= 600) {
		log_refused(leg, status, "the other party refused");
		compose_relayed_refusal(response, &content);
		dialog_respond(leg->dialog, status, message_phrase(response), &content);
		content_free(&content);
	} else {
		refuse(leg, REFUSAL(500, WARNING_NONE, "the other party failed"));
	}
	change_forget(call);
}
