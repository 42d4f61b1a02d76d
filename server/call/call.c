/* A call's life, and where each event of its dialogs goes. */
#include "server/call/call.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/call/announce.h"
#include "server/call/answer.h"
#include "server/call/change.h"
#include "server/call/emergency.h"
#include "server/call/info.h"
#include "server/call/invite.h"
#include "server/call/media_state.h"
#include "server/call/release.h"
#include "server/common/tracing.h"

static void on_timer(struct timer *timer)
{
	struct call *call = CONTAINER_OF(timer, struct call, timer);
	struct calls *calls = call->calls;

	call->timer_ms = NEVER;
	if (call->state != CALL_ENDING || release_deadline(call) > clock_mono_ms()) {
		call_advance(call);
		return;
	}
	call_free(call);
	if (calls_are_gone(calls))
		calls->on_last_call_gone(calls->owner);
}

struct call *call_new(struct calls *calls, const char *id, const char *caller, const char *callee)
{
	struct call *call = table_find(&calls->by_id, id) ? NULL : calloc(1, sizeof(*call));

	if (!call)
		return NULL;
	if (!text_copy(call->id, sizeof(call->id), id) ||
	    table_add(&calls->by_id, &call->entry, call->id) != 0) {
		free(call);
		return NULL;
	}
	call->calls = calls;
	call->context = calls->context;
	call->timer_ms = NEVER;
	call->first_holder = call->cancelled_for = NEITHER;
	calls->stats.live++;
	for (enum side side = CALLER; side <= CALLEE; side++)
		call->legs[side] = (struct leg){ .call = call,
						 .side = side,
						 .user = strdup(side == CALLER ? caller : callee),
						 .ssrc = (random_u32() >> 1) | 1 };
	timer_init(&call->timer, calls->context->loop, on_timer);
	if (call->legs[CALLER].user && call->legs[CALLEE].user)
		return call;
	call_free(call);
	return NULL;
}

static void leg_free(struct leg *leg)
{
	dialog_release(leg->dialog);
	text_wipe(&leg->local_sdp);
	text_wipe(&leg->remote_sdp);
	text_wipe(&leg->offered_sdp);
	free(leg->payload_history);
	explicit_bzero(&leg->control_key, sizeof(leg->control_key));
	free(leg->user);
}

void call_free(struct call *call)
{
	call->calls->stats.live -= call->state != CALL_ENDING;
	table_remove(&call->calls->by_id, &call->entry);
	db_sync_cancel(&call->stored);
	media_stop_waiting(call->context->media, &call->ports_waiter);
	timer_destroy(&call->timer);
	if (call->media)
		media_state_close(call, NULL);
	invite_forget(call);
	change_forget(call);
	FOR_EACH_LEG (leg, call)
		leg_free(leg);
	free(call);
}

/* Any of these steps may end the call. */
static int64_t advance_established(struct call *call, int64_t now_ms)
{
	int64_t next = release_advance(call, now_ms);

	if (call->state == CALL_ESTABLISHED)
		next = earlier(next, emergency_advance(call, now_ms));
	if (call->state == CALL_ESTABLISHED)
		change_advance(call);
	FOR_EACH_LEG (leg, call) {
		if (call->state == CALL_ESTABLISHED)
			next = earlier(next, announce_advance(leg, now_ms));
		if (call->state == CALL_ESTABLISHED)
			info_advance(leg);
	}
	return next;
}

void call_advance(struct call *call)
{
	int64_t now_ms = clock_mono_ms();
	int64_t next = NEVER;

	if (call->state < CALL_ANSWERED)
		next = invite_advance(call, now_ms);
	else if (call->state == CALL_ESTABLISHED)
		next = advance_established(call, now_ms);
	if (call->state == CALL_ENDING)
		next = release_deadline(call);
	if (next == call->timer_ms)
		return;
	call->timer_ms = next;
	if (next == NEVER)
		timer_stop(&call->timer);
	else
		timer_start(&call->timer, next - now_ms);
}

/* A store that fails says so itself, and must not stop a call. */
static void on_stored(struct db_waiter *waiter, int err UNUSED)
{
	struct call *call = CONTAINER_OF(waiter, struct call, stored);
	void (*next)(struct call * call) = call->when_stored;

	call->when_stored = NULL;
	next(call);
	call_advance(call);
}

void call_when_stored(struct call *call, void (*next)(struct call *call))
{
	call->when_stored = next;
	db_sync(call->context->db, &call->stored, on_stored);
}

void call_update_trace(struct call *call)
{
	call->traced = tracing_is_on(call->context, call->legs[CALLER].user) ||
		       tracing_is_on(call->context, call->legs[CALLEE].user);
	FOR_EACH_LEG (leg, call) {
		if (leg->dialog)
			dialog_trace(leg->dialog, call->traced ? call->id : NULL);
	}
}

struct leg *call_leg_of(struct call *call, const char *mcptt_id)
{
	FOR_EACH_LEG (leg, call) {
		if (strcmp(leg->user, mcptt_id) == 0)
			return leg;
	}
	return NULL;
}

const char *call_mode_name(enum call_mode mode)
{
	static const char *const names[] = { NULL, "automatic", "manual", "forced" };

	return (size_t)mode < ARRAY_LEN(names) ? names[mode] : NULL;
}

static void on_offer(void *owner, const struct message *request)
{
	struct leg *leg = owner;

	change_on_request(leg, request);
	call_advance(leg->call);
}

static void on_early_update(void *owner, const struct message *request)
{
	change_on_early_update(owner, request);
}

static void on_cancelled(void *owner, const struct message *cancel UNUSED)
{
	struct leg *leg = owner;

	if (leg->call->state == CALL_ESTABLISHED)
		change_on_cancel(leg);
	else
		release_refuse(leg->call, REFUSAL(487, WARNING_NONE, "the caller cancelled"), NULL);
	call_advance(leg->call);
}

static void on_acked(void *owner, const struct message *ack)
{
	struct leg *leg = owner;

	answer_on_ack(leg, ack);
	call_advance(leg->call);
}

static void on_response(void *owner, const struct message *response)
{
	struct leg *leg = owner;

	if (leg->call->state < CALL_ANSWERED)
		invite_on_response(leg->call, response);
	else if (message_status(response) >= 200)
		announce_on_response(leg, response);
	call_advance(leg->call);
}

static int on_info(void *owner, const struct message *request)
{
	struct leg *leg = owner;
	int status = info_on_request(leg, request);

	if (leg->call->state == CALL_ESTABLISHED)
		info_advance(leg_other(leg));
	return status;
}

static void on_bye(void *owner, const struct message *request)
{
	release_on_bye(owner, request);
}

static void on_lost(void *owner)
{
	release_call(((struct leg *)owner)->call, ENDED_BY_SERVER, END_NO_ACK);
}

static void on_ended(void *owner)
{
	call_advance(((struct leg *)owner)->call);
}

const struct dialog_handler leg_dialog_handler = {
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
