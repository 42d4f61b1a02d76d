#include "server/call/recovery.h"

#include <errno.h>

#include "db/calls.h"
#include "server/call/emergency.h"
#include "server/call/media.h"
#include "server/call/release.h"
#include "server/call/store.h"

/* The count of restores keeps SRTP indices apart, so it is stored before a packet is sent. */
static void resume_media(struct call *call)
{
	/* A peer that made no offer starts the media with the answer in its ACK. */
	FOR_EACH_PARTICIPANT (participant, call) {
		if (!participant->leg->sdp.remote)
			return;
	}
	if (!call->media.started)
		call_media_start(call, NULL);
}

/* This node has only just dropped the same call, and takes it back. */
static void on_ports_free(struct call *call)
{
	if (call_media_open(call, NULL) != 0)
		call_release(call, ENDED_BY_SERVER, END_NOT_RESTORED);
	else if (call->when_stored != resume_media)
		resume_media(call);
}

static bool reopen_media(struct call *call)
{
	FOR_EACH_PARTICIPANT (participant, call) {
		if (!leg_reclaim_media(participant->leg))
			return false;
	}

	int err = call_media_open(call, on_ports_free);

	return !err || err == EAGAIN;
}

void call_count_restore(struct call *call)
{
	call_enter(call, CALL_ESTABLISHED);
	call->restores++;
	call->calls->stats.restored++;
	log_event(LEVEL_DEBUG, "call_restored", LOG_TEXT("call", call->id));
}

void participant_resume(struct participant *participant)
{
	const struct call *call = participant->call;
	struct content ok = { 0 };

	call_add_resource_priority(call, call->emergency.priority, &ok);
	leg_resume(participant->leg, &ok);
	content_free(&ok);
}

void call_resume(struct call *call)
{
	call_update_trace(call);
	if (call->state >= CALL_ANSWERED)
		call_enter(call, CALL_ESTABLISHED);
	if (call->state != CALL_ESTABLISHED || !reopen_media(call)) {
		call_release(call, ENDED_BY_SERVER, END_NOT_RESTORED);
		return;
	}
	call_count_restore(call);
	FOR_EACH_PARTICIPANT (participant, call)
		participant_resume(participant);
	if (call->state == CALL_ENDING)
		return;
	call_save(call);
	call_when_stored(call, resume_media);
}

static int adopt(void *argument, const char *id, const void *state, size_t len)
{
	struct calls *calls = argument;

	errno = 0;

	struct call *call = call_read(calls, id, (struct pairs){ state, len });

	/* The store offers it again at calls_tick. */
	if (!call && errno == ENOMEM && !config_has_cluster(&calls->context->config))
		return ENOMEM;
	if (!call) {
		log_limited(LEVEL_ERROR, "call_unreadable", LOG_TEXT("call", id));
		return EINVAL;
	}
	call->awaits_resume = true;
	return 0;
}

static void resume_adopted(void *argument)
{
	struct calls *calls = argument;

	for (struct call *call = call_of(table_first(&calls->by_id)), *next; call; call = next) {
		next = call_of(table_next(&call->entry));
		if (call->awaits_resume) {
			call->awaits_resume = false;
			call->ops->resume(call);
		}
	}
}

static void drop(void *argument, const char *id)
{
	struct calls *calls = argument;
	struct call *call = call_find(calls, id);

	if (!call || call->state == CALL_ENDING)
		return;
	log_event(LEVEL_INFO, "call_handed_over", LOG_TEXT("call", call->id));
	call_abandon(call);
	if (calls_are_gone(calls))
		calls->on_last_call_gone(calls->owner);
}

void calls_restore(struct calls *calls)
{
	db_calls_restore(calls->context->db,
			 &(struct db_call_handler){ adopt, drop, calls, resume_adopted });

	size_t found = table_count(&calls->by_id);

	if (found)
		log_event(LEVEL_NOTICE, "calls_restored", LOG_INT("calls", calls->stats.restored),
			  LOG_INT("ended", found - calls->stats.restored));
}
