/* Where each event of a private call and of its legs goes. */
#include "server/call/private/private_call.h"

#include <stdlib.h>
#include <string.h>

#include "server/call/emergency.h"
#include "server/call/initial_invite.h"
#include "server/call/media.h"
#include "server/call/relay/answer.h"
#include "server/call/private/cdr.h"
#include "server/call/private/emergency.h"
#include "server/call/relay/media.h"
#include "server/call/relay/reinvite.h"
#include "server/call/relay/sdp.h"
#include "server/call/private/setup.h"
#include "server/call/private/store.h"
#include "server/call/recovery.h"
#include "server/call/release.h"
#include "server/call/store.h"

static struct call *call_of_party(void *owner)
{
	return ((struct participant *)owner)->call;
}

static void on_progress(void *owner, const struct message *ringing)
{
	call_send_progress(call_of_party(owner), ringing);
}

static void on_answered(void *owner, const struct message *response)
{
	answer_on_ok(private_call_of(call_of_party(owner)), response);
}

static void on_bye(struct participant *party, const struct message *bye)
{
	struct call *call = party->call;

	if (call->state == CALL_ESTABLISHED)
		call_release_on_bye(call, is_caller(party) ? ENDED_BY_CALLER : ENDED_BY_CALLEE,
				    bye);
	else if (is_caller(party))
		call_refuse(call, REFUSAL(487, WARNING_NONE, "the caller hung up"), NULL);
	else
		call_refuse(call, REFUSAL(480, WARNING_NONE, "the callee hung up at once"), NULL);
}

static void on_ended(void *owner, const struct leg_end *end)
{
	struct call *call = call_of_party(owner);

	if (end->cause == LEG_END_BYE)
		on_bye(owner, end->message);
	else if (end->cause == LEG_END_REFUSED)
		call_refuse(call, end->refusal, end->message);
	else if (end->cause != LEG_END_REVOKE_IGNORED || !call->emergency.is_on)
		call_release(call, ENDED_BY_SERVER, end_reason_of(end->cause));
}

static void on_negotiated(void *owner)
{
	struct participant *party = owner;
	struct call *call = party->call;

	/* The callee took floor control, and a caller that made no offer now turns it down. */
	if (call->floor_control && !party->leg->sdp.floor_control) {
		call_drop_floor_control(call);
		leg_schedule_reinvite(other_party(party)->leg);
	}
	sdp_correct_other(party);
	if (call->media.started)
		call_media_update(call);
	else
		call_media_start(call, NULL);
}

static void on_refreshed(void *owner)
{
	call_media_update(call_of_party(owner));
}

static void on_request_cancelled(void *owner)
{
	reinvite_on_cancel(owner);
}

static void on_informed(void *owner, struct emergency_indication indication)
{
	leg_schedule_info(other_party(owner)->leg, indication);
}

static bool may_reinvite(void *owner)
{
	struct call *call = call_of_party(owner);

	return call->media.started && !private_call_of(call)->reinvite;
}

static int write_reinvite(void *owner, bool has_offer, struct content *content)
{
	return reinvite_write_own(owner, has_offer, content);
}

static void on_relay_done(void *owner, const struct message *response)
{
	reinvite_on_relay_done(private_call_of(call_of_party(owner)), response);
}

static void on_changed(void *owner)
{
	call_save(call_of_party(owner));
}

static void on_leg_event(void *owner)
{
	call_advance(call_of_party(owner));
}

static const struct leg_handler leg_handler = {
	.progress = on_progress,
	.answered = on_answered,
	.ended = on_ended,
	.negotiated = on_negotiated,
	.refreshed = on_refreshed,
	.request_cancelled = on_request_cancelled,
	.informed = on_informed,
	.may_reinvite = may_reinvite,
	.write_reinvite = write_reinvite,
	.relay_done = on_relay_done,
	.changed = on_changed,
	.advance = on_leg_event,
};

static bool serves(const struct initial_invite *invite)
{
	const char *session_type = invite->bodies.info.session_type;

	return !*session_type || strcmp(session_type, PRIVATE_SESSION_TYPE) == 0;
}

static int64_t advance_ringing(struct call *call, int64_t now_ms)
{
	int64_t deadline_ms =
		call->started_us / 1000 + call->context->config.private_call.ring_timeout_ms;

	if (now_ms >= deadline_ms)
		call_refuse(
			call,
			REFUSAL(480, WARNING_NONE, "no answer within private_call.ring_timeout_s"),
			NULL);
	return deadline_ms;
}

/* Any of these steps may end the call. */
static int64_t advance_established(struct call *call, int64_t now_ms)
{
	int64_t max_ms = call->context->config.private_call.max_duration_ms;
	int64_t next_ms = max_ms ? call->established_ms + max_ms : NEVER;

	if (now_ms >= next_ms)
		call_release(call, ENDED_BY_SERVER, END_MAX_DURATION);
	if (call->state == CALL_ESTABLISHED)
		next_ms = earlier(next_ms, call_emergency_advance(call, now_ms));
	reinvite_take_next(private_call_of(call));
	return next_ms;
}

static int64_t advance(struct call *call, int64_t now_ms)
{
	int64_t next_ms = NEVER;

	if (call->state < CALL_ANSWERED)
		next_ms = advance_ringing(call, now_ms);
	else if (call->state == CALL_ESTABLISHED)
		next_ms = advance_established(call, now_ms);
	FOR_EACH_PARTICIPANT (party, call)
		leg_advance(party->leg);
	return next_ms;
}

static void remove_party(struct participant *party, enum end_reason reason)
{
	call_release(party->call, ENDED_BY_SERVER, reason);
}

static void destroy(struct call *call)
{
	struct private_call *pcall = private_call_of(call);

	setup_free(pcall);
	reinvite_free(pcall);
	free(pcall->charging_vector);
}

const struct call_ops private_call_ops = {
	.name = PRIVATE_SESSION_TYPE,
	.size = sizeof(struct private_call),
	.leg_handler = &leg_handler,
	.serves = serves,
	.start = setup_start,
	.advance = advance,
	.remove = remove_party,
	.destroy = destroy,
	.configure_media = private_media_configure,
	.write = private_store_write,
	.load = private_store_load,
	.resume = call_resume,
	.describe = private_cdr_describe,
	.log_ended = private_cdr_ended,
	.on_emergency_ended = emergency_lower_calls_of,
	.tick = emergency_expire_pairs,
};
