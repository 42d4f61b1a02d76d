#include "server/call/recovery.h"

#include <errno.h>

#include "db/calls.h"
#include "lib/base/clock.h"
#include "server/call/answer.h"
#include "server/call/media_state.h"
#include "server/call/protection.h"
#include "server/call/release.h"
#include "server/call/saved.h"

void recovery_save(struct call *call)
{
	struct buf state = { 0 };

	if (call->state == CALL_ENDING)
		return;
	saved_write(call, &state);
	if (state.failed || db_call_put(call->context->db, call->id, state.data, state.len) != 0)
		log_limited(LEVEL_ERROR, "call_not_stored", LOG_TEXT("call", call->id));
	buf_free(&state);
}

static bool find_address_index(struct leg *leg)
{
	const struct addr_list *addresses = &leg->call->context->config.media.address;

	for (unsigned i = 0; i < addresses->count; i++) {
		leg->ports.address_index = i;
		if (addr_same_host(&addresses->items[i], &leg->ports.rtp))
			return true;
	}
	return false;
}

static void resume_leg(struct leg *leg)
{
	/* The peer could not refresh the session while we were away. */
	int64_t half_spent_ms = clock_mono_ms() - (int64_t)leg->session.interval_s * 500;

	if (leg->session.refreshed_ms < half_spent_ms)
		leg->session.refreshed_ms = half_spent_ms;
	/* Nobody knows whether it took the offer that was under way, so it gets the one in force.
	 */
	leg->announce |= leg->errand != ERRAND_NONE && leg->errand != ERRAND_REFRESH;
	leg->errand = ERRAND_NONE;
	if (!dialog_waiting_request(leg->dialog)) {
		leg->reply = (struct reply){ 0 };
	} else if (leg->reply.ready) {
		answer_send(leg);
		/* The first 200 may have had its ACK, and a peer need not send another. */
		if (!leg->reply.has_offer) {
			dialog_presume_ack(leg->dialog);
			leg->reply = (struct reply){ 0 };
		}
	} else {
		struct content content = { 0 };

		content_header(&content, "Retry-After", "0");
		dialog_respond(leg->dialog, 500, "Server Restarted", &content);
		content_free(&content);
	}
}

/* The count of restores keeps SRTP indices apart, so it is stored before a packet is sent. */
static void resume_media(struct call *call)
{
	if (!call->media_started && call->legs[CALLER].remote_sdp)
		media_state_start(call);
}

/* This node has only just dropped the same call, and takes it back. */
static void on_ports_free(struct media_waiter *waiter)
{
	struct call *call = CONTAINER_OF(waiter, struct call, ports_waiter);

	if (media_state_open(call, NULL) != 0)
		release_call(call, ENDED_BY_SERVER, END_NOT_RESTORED);
	else if (call->when_stored != resume_media)
		resume_media(call);
}

static bool reopen_media(struct call *call)
{
	FOR_EACH_LEG (leg, call) {
		if (!find_address_index(leg) || protection_enter_epoch(leg) != 0)
			return false;
	}

	int err = media_state_open(call, on_ports_free);

	return !err || err == EAGAIN;
}

static void resume(struct call *call)
{
	call->state = CALL_ESTABLISHED;
	if (!reopen_media(call)) {
		release_call(call, ENDED_BY_SERVER, END_NOT_RESTORED);
		return;
	}
	call->restores++;
	call->calls->stats.restored++;
	FOR_EACH_LEG (leg, call)
		resume_leg(leg);
	log_event(LEVEL_DEBUG, "call_restored", LOG_TEXT("call", call->id));
	recovery_save(call);
	call_when_stored(call, resume_media);
}

static bool adopt(void *argument, const char *id, const void *state, size_t len)
{
	struct call *call;

	if (saved_read(&call, argument, id, (struct pairs){ state, len }) != 0) {
		log_limited(LEVEL_ERROR, "call_unreadable", LOG_TEXT("call", id));
		return false;
	}
	call_update_trace(call);
	if (call->state >= CALL_ANSWERED)
		resume(call);
	else
		release_call(call, ENDED_BY_SERVER, END_NOT_RESTORED);
	return true;
}

static void drop(void *argument, const char *id)
{
	struct calls *calls = argument;
	struct call *call = call_of(table_find(&calls->by_id, id));

	if (!call || call->state == CALL_ENDING)
		return;
	log_event(LEVEL_INFO, "call_handed_over", LOG_TEXT("call", id));
	release_silently(call);
	if (calls_are_gone(calls))
		calls->on_last_call_gone(calls->owner);
}

void calls_restore(struct calls *calls)
{
	size_t found = db_calls_restore(calls->context->db,
					&(struct db_call_handler){ adopt, drop, calls });

	if (found)
		log_event(LEVEL_NOTICE, "calls_restored", LOG_INT("calls", calls->stats.restored),
			  LOG_INT("ended", found - calls->stats.restored));
}
