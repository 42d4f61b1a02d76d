/* A call's life. */
#include "server/call/call.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/call/participant.h"
#include "server/group/notifier.h"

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

static bool is_found_by_group(const struct call *call)
{
	return call->group_id && call->is_controlling && call->state != CALL_ENDING;
}

static int add_to_tables(struct call *call, struct calls *calls)
{
	if (call_find(calls, call->id) ||
	    (is_found_by_group(call) && call_find_by_group(calls, call->group_id)))
		return EEXIST;

	int err = table_add(&calls->by_id, &call->entry, call->id);

	if (!err && is_found_by_group(call) &&
	    (err = table_add(&calls->by_group, &call->group_entry, call->group_id)) != 0)
		table_remove(&calls->by_id, &call->entry);
	return err;
}

struct call *call_new(struct calls *calls, const struct call_ops *ops,
		      const struct call_params *params)
{
	struct call *call = calloc(1, ops->size);

	if (!call)
		return NULL;
	call->is_controlling = params->is_controlling;
	if (!text_copy(call->id, sizeof(call->id), params->id) ||
	    text_replace(&call->group_id, params->group_id) != 0 ||
	    add_to_tables(call, calls) != 0) {
		free(call->group_id);
		free(call);
		return NULL;
	}
	call->ops = ops;
	call->calls = calls;
	call->context = calls->context;
	call->floor_control = params->floor_control;
	call->started_us = params->started_us;
	TAILQ_INIT(&call->participants);
	deadline_timer_init(&call->timer, calls->context->loop, on_timer);
	calls->stats.live++;
	calls->stats.live_in_groups += call->group_id != NULL;
	return call;
}

void call_free(struct call *call)
{
	struct media *media = call->context->media;

	call_enter(call, CALL_ENDING);
	table_remove(&call->calls->by_id, &call->entry);
	db_sync_cancel(&call->stored);
	deadline_timer_destroy(&call->timer);
	media_stop_waiting(media, &call->media.ports_waiter);
	if (call->media.bridge)
		bridge_close(call->media.bridge, NULL, NULL);
	call->ops->destroy(call);
	while (!TAILQ_EMPTY(&call->participants))
		participant_leave(TAILQ_FIRST(&call->participants));
	free(call->group_id);
	free(call);
}

void call_abandon(struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call)
		leg_abandon(participant->leg);
	call_free(call);
}

void call_notify_subscribers(const struct call *call)
{
	if (call->group_id && call->calls->notifier)
		notifier_changed(call->calls->notifier, call->id);
}

void call_enter(struct call *call, enum call_state state)
{
	if (state == CALL_ESTABLISHED && !call->established_ms)
		call->established_ms = clock_mono_ms();
	if (state == CALL_ENDING && is_found_by_group(call))
		table_remove(&call->calls->by_group, &call->group_entry);
	if (state == CALL_ENDING && call->state != CALL_ENDING) {
		call->calls->stats.live--;
		call->calls->stats.live_in_groups -= call->group_id != NULL;
		call_notify_subscribers(call);
	}
	call->state = state;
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

/* A provisional response stops the initiator's repeats, so the first follows a write too. */
void call_send_progress(struct call *call, const struct message *ringing)
{
	struct leg *initiator = TAILQ_FIRST(&call->participants)->leg;

	if (call->state != CALL_INVITING)
		return;
	if (ringing) {
		call_enter(call, CALL_RINGING);
		leg_send_progress(initiator, 180, ringing);
	} else if (!initiator->uas.progress_status) {
		leg_send_progress(initiator, 183, NULL);
	}
}

void call_update_trace(struct call *call)
{
	call->traced = false;
	FOR_EACH_PARTICIPANT (participant, call)
		participant_update_trace(participant);
	if (call->group_id)
		return;
	FOR_EACH_PARTICIPANT (participant, call)
		leg_trace(participant->leg, call->traced);
}

void call_drop_floor_control(struct call *call)
{
	call->floor_control = false;
	FOR_EACH_PARTICIPANT (participant, call)
		sdp_session_drop_floor(&participant->leg->sdp);
}

struct call *call_find(const struct calls *calls, const char *id)
{
	char own[CALL_ID_SIZE];

	return text_format(own, sizeof(own), "%.*s", (int)strcspn(id, "/"), id)
		       ? call_of(table_find(&calls->by_id, own))
		       : NULL;
}

struct call *call_find_by_group(const struct calls *calls, const char *group_id)
{
	struct table_entry *entry = table_find(&calls->by_group, group_id);

	return entry ? CONTAINER_OF(entry, struct call, group_entry) : NULL;
}
