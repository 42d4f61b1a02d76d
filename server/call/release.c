#include "server/call/release.h"

#include "db/calls.h"
#include "lib/base/clock.h"
#include "server/common/bodies.h"
#include "server/call/compose.h"
#include "server/call/media_state.h"
#include "server/call/record.h"

static void on_media_closed(void *argument, const struct bridge_counts *counts)
{
	struct call *call = argument;

	call->media_closing = false;
	if (call->established_ms)
		record_ended(call, counts);
	call_advance(call);
}

static void on_deleted(struct call *call UNUSED)
{
}

/*
 * The BYEs leave before the record goes. A crash between the two restores a call that the party
 * who left then ends again, since its BYE is answered only after the store has caught up.
 */
static void end_call(struct call *call, const struct content *bye_content)
{
	call->state = CALL_ENDING;
	call->ended_ms = clock_mono_ms();
	call->calls->stats.live--;
	media_stop_waiting(call->context->media, &call->ports_waiter);
	call->media_closing = call->media != NULL;
	if (call->media)
		media_state_close(call, on_media_closed);
	else if (call->established_ms)
		record_ended(call, &(struct bridge_counts){ 0 });
	call->media = NULL;
	FOR_EACH_LEG (leg, call) {
		if (leg->dialog)
			dialog_end(leg->dialog, bye_content);
	}
	db_call_delete(call->context->db, call->id);
	call_when_stored(call, on_deleted);
	call_advance(call);
}

static void refuse(struct call *call, struct refusal refusal, const struct message *relayed,
		   const struct content *bye_content)
{
	struct dialog *dialog = call->legs[CALLER].dialog;
	struct content content = { 0 };

	record_refused(call->calls,
		       &(struct refused_call){ call->id, call->legs[CALLER].user,
					       call->legs[CALLEE].user, call->emergency,
					       dialog_waiting_request(dialog), true },
		       &refusal);
	if (relayed)
		compose_relayed_refusal(relayed, &content);
	else
		refusal_describe(&refusal, &call->context->config, &content);
	if (bye_content)
		content_header(&content, "Reason", content_find(bye_content, "Reason"));
	dialog_respond(dialog, refusal.status, relayed ? message_phrase(relayed) : refusal.phrase,
		       &content);
	content_free(&content);
	end_call(call, bye_content);
}

void release_refuse(struct call *call, struct refusal refusal, const struct message *relayed)
{
	if (call->state < CALL_ESTABLISHED)
		refuse(call, refusal, relayed, NULL);
}

static int status_for(enum end_reason reason)
{
	if (reason == END_PREEMPTED)
		return 486;
	if (reason == END_HANG_UP || reason == END_USER_REMOVED)
		return 480;
	return reason == END_NO_ACK ? 504 : 503;
}

void release_call(struct call *call, enum ended_by by, enum end_reason reason)
{
	struct content bye_content = { 0 };
	const char *text = end_reason_text(reason);

	if (call->state == CALL_ENDING)
		return;
	/* RFC 3326; RFC 4411 for pre-emption. */
	content_headerf(&bye_content, "Reason", "%s;text=\"%s\"",
			reason == END_PREEMPTED ? "preemption;cause=1" : "SIP;cause=200", text);
	call->ended_by = by;
	call->end_reason = reason;
	if (call->state == CALL_ESTABLISHED)
		end_call(call, &bye_content);
	else
		refuse(call, REFUSAL(status_for(reason), WARNING_NONE, text), NULL, &bye_content);
	content_free(&bye_content);
}

void release_bad_answer(struct leg *leg, const char *fault)
{
	log_event(LEVEL_INFO, "answer_refused", LOG_TEXT("call", leg->call->id),
		  LOG_TEXT("user", leg->user), LOG_TEXT("reason", fault));
	release_call(leg->call, ENDED_BY_SERVER, END_BAD_ANSWER);
}

/* TS 24.379 6.3.2.1.6: such things as release-reason go on, but no identity or indication. */
static void relay_bye_content(const struct message *bye, struct content *bye_content)
{
	struct bodies bodies;

	message_copy_reasons(bye, bye_content);
	if (!bodies_read(&bodies, bye).status && bodies.info.kept)
		content_set_info(bye_content, &(struct mcptt_info){ .kept = bodies.info.kept });
	bodies_free(&bodies);
}

void release_on_bye(struct leg *leg, const struct message *bye)
{
	struct call *call = leg->call;
	struct content bye_content = { 0 };

	call->ended_by = leg->side == CALLER ? ENDED_BY_CALLER : ENDED_BY_CALLEE;
	call->end_reason = END_HANG_UP;
	relay_bye_content(bye, &bye_content);
	if (call->state == CALL_ESTABLISHED)
		end_call(call, &bye_content);
	else if (leg->side == CALLER)
		release_refuse(call, REFUSAL(487, WARNING_NONE, "the caller hung up"), NULL);
	else
		release_refuse(call, REFUSAL(480, WARNING_NONE, "the callee hung up at once"),
			       NULL);
	content_free(&bye_content);
}

void release_silently(struct call *call)
{
	FOR_EACH_LEG (leg, call) {
		dialog_forget(leg->dialog);
		leg->dialog = NULL;
	}
	call_free(call);
}

int64_t release_advance(struct call *call, int64_t now_ms)
{
	int64_t max_ms = call->context->config.private_call.max_duration_ms;

	if (!max_ms)
		return NEVER;
	if (now_ms >= call->established_ms + max_ms)
		release_call(call, ENDED_BY_SERVER, END_MAX_DURATION);
	return call->established_ms + max_ms;
}

int64_t release_deadline(const struct call *call)
{
	/* A dialog that is let go finishes by itself, but only while the process runs. */
	bool waits = call->established_ms || call->context->state >= SERVER_DRAINING;

	if (call->when_stored || call->media_closing)
		return NEVER;
	for (enum side side = CALLER; waits && side <= CALLEE; side++) {
		if (call->legs[side].dialog && !dialog_has_ended(call->legs[side].dialog))
			return call->ended_ms + call->context->config.sip.bye_wait_ms;
	}
	return call->ended_ms;
}
