/* A call's life. */
#include "server/call/call.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/call/participant.h"
#include "server/common/tracing.h"

/* When an ending call can be freed. */
static int64_t free_time(const struct call *call)
{
	/* A dialog that is let go finishes by itself, but only while the process runs. */
	bool waits = call->established_ms || call->context->state >= SERVER_DRAINING;

	if (call->when_stored || call->media.closing)
		return NEVER;
	FOR_EACH_PARTICIPANT (participant, call) {
		if (waits && !leg_has_ended(participant->leg))
			return call->release.time_ms + call->context->config.sip.bye_wait_ms;
	}
	return call->release.time_ms;
}

static void on_timer(struct deadline_timer *timer)
{
	struct call *call = CONTAINER_OF(timer, struct call, timer);
	struct calls *calls = call->calls;

	if (call->state != CALL_ENDING || free_time(call) > clock_mono_ms()) {
		call_advance(call);
		return;
	}
	call_free(call);
	if (!table_count(&calls->by_id))
		calls->on_last_call_gone(calls->owner);
}

struct call *call_new(struct calls *calls, const struct call_ops *ops,
		      const struct call_params *params)
{
	struct call *call = table_find(&calls->by_id, params->id) ? NULL : calloc(1, ops->size);

	if (!call)
		return NULL;
	if (!text_copy(call->id, sizeof(call->id), params->id) ||
	    table_add(&calls->by_id, &call->entry, call->id) != 0) {
		free(call);
		return NULL;
	}
	call->ops = ops;
	call->calls = calls;
	call->context = calls->context;
	call->is_controlling = params->is_controlling;
	call->floor_control = params->floor_control;
	call->started_us = params->started_us;
	TAILQ_INIT(&call->participants);
	deadline_timer_init(&call->timer, calls->context->loop, on_timer);
	calls->stats.live++;
	return call;
}

void call_free(struct call *call)
{
	struct media *media = call->context->media;

	call->calls->stats.live -= call->state != CALL_ENDING;
	table_remove(&call->calls->by_id, &call->entry);
	db_sync_cancel(&call->stored);
	deadline_timer_destroy(&call->timer);
	media_stop_waiting(media, &call->media.ports_waiter);
	if (call->media.bridge)
		bridge_close(call->media.bridge, NULL, NULL);
	call->ops->destroy(call);
	while (!TAILQ_EMPTY(&call->participants))
		participant_leave(TAILQ_FIRST(&call->participants));
	free(call);
}

void call_abandon(struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call)
		leg_abandon(participant->leg);
	call_free(call);
}

void call_enter(struct call *call, enum call_state state)
{
	call->state = state;
	if (state == CALL_ESTABLISHED && !call->established_ms)
		call->established_ms = clock_mono_ms();
	else if (state == CALL_ENDING)
		call->calls->stats.live--;
}

void call_advance(struct call *call)
{
	int64_t now_ms = clock_mono_ms();
	int64_t next_ms = call->state == CALL_ENDING ? NEVER : call->ops->advance(call, now_ms);

	deadline_timer_set(&call->timer, call->state == CALL_ENDING ? free_time(call) : next_ms,
			   now_ms);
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
	call->traced = false;
	FOR_EACH_PARTICIPANT (participant, call)
		call->traced |= tracing_is_on(call->context, participant->leg->user);
	FOR_EACH_PARTICIPANT (participant, call)
		leg_trace(participant->leg, call->traced);
}

void call_drop_floor_control(struct call *call)
{
	call->floor_control = false;
	FOR_EACH_PARTICIPANT (participant, call)
		sdp_session_drop_floor(&participant->leg->sdp);
}

const struct call_ops *call_type_find(const struct calls *calls, const char *session_type)
{
	for (const struct call_ops *const *type = calls->types; *type; type++) {
		if (!session_type || !*session_type ||
		    strcmp((*type)->session_type, session_type) == 0)
			return *type;
	}
	return NULL;
}
