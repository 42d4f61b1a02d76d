#include "server/call/relay/events.h"

#include "server/call/media.h"
#include "server/call/relay/answer.h"
#include "server/call/relay/reinvite.h"
#include "server/call/relay/sdp.h"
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
	answer_on_ok(relay_call_of(call_of_party(owner)), response);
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
	/* Only a group can be in imminent peril. */
	if (!call_of_party(owner)->group_id)
		indication.imminent_peril = IND_ABSENT;
	leg_schedule_info(other_party(owner)->leg, indication);
}

static bool may_reinvite(void *owner)
{
	struct call *call = call_of_party(owner);

	return call->media.started && !relay_call_of(call)->reinvite;
}

static int write_reinvite(void *owner, bool has_offer, struct content *content)
{
	return reinvite_write_own(owner, has_offer, content);
}

static void on_relay_done(void *owner, const struct message *response)
{
	reinvite_on_relay_done(relay_call_of(call_of_party(owner)), response);
}

static void on_changed(void *owner)
{
	call_save(call_of_party(owner));
}

static void on_leg_event(void *owner)
{
	call_advance(call_of_party(owner));
}

const struct leg_handler relay_leg_handler = {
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

void relay_advance(struct call *call)
{
	if (call->state == CALL_ESTABLISHED)
		reinvite_take_next(relay_call_of(call));
	FOR_EACH_PARTICIPANT (party, call)
		leg_advance(party->leg);
}

void relay_remove(struct participant *party, enum end_reason reason)
{
	call_release(party->call, ENDED_BY_SERVER, reason);
}

void relay_destroy(struct call *call)
{
	reinvite_free(relay_call_of(call));
	content_free(&relay_call_of(call)->ok);
}
