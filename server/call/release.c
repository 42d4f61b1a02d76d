#include "server/call/release.h"

#include "lib/base/clock.h"
#include "server/call/cdr.h"
#include "server/call/store.h"

static void on_bridge_closed(void *argument, const struct bridge_counts *counts)
{
	struct call *call = argument;

	call->media.closing = false;
	cdr_ended(call, counts);
	call_advance(call);
}

static void close_media(struct call *call)
{
	struct media *media = call->context->media;

	media_stop_waiting(media, &call->media.ports_waiter);
	if (!call->media.bridge) {
		cdr_ended(call, &(struct bridge_counts){ 0 });
		return;
	}
	media_batch_begin(media);
	FOR_EACH_PARTICIPANT (participant, call)
		leg_close_endpoint(participant->leg, true);
	bridge_close(call->media.bridge, on_bridge_closed, call);
	media_batch_end(media);
	call->media.bridge = NULL;
	call->media.closing = true;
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
	call_enter(call, CALL_ENDING);
	call->release.time_ms = clock_mono_ms();
	close_media(call);
	FOR_EACH_PARTICIPANT (participant, call)
		leg_release(participant->leg, bye_content);
	call_delete_records(call);
	call_when_stored(call, on_deleted);
	call_advance(call);
}

static void refuse(struct call *call, struct refusal refusal, const struct message *relayed,
		   const struct content *bye_content)
{
	struct leg *initiator = TAILQ_FIRST(&call->participants)->leg;
	struct call_summary summary = { 0 };

	call->ops->describe(call, &summary);
	cdr_refused(call->calls,
		    &(struct refused_call){ .id = call->id,
					    .caller = summary.caller,
					    .callee = summary.callee,
					    .group = call->group_id,
					    .emergency = call->emergency.is_on,
					    .invite = dialog_waiting_request(initiator->dialog),
					    .admitted = true },
		    &refusal);
	leg_refuse(initiator, &refusal, relayed,
		   bye_content ? content_find(bye_content, "Reason") : NULL);
	end_call(call, bye_content);
}

void call_refuse(struct call *call, struct refusal refusal, const struct message *relayed)
{
	if (call->state < CALL_ESTABLISHED)
		refuse(call, refusal, relayed, NULL);
}

static int status_for(enum end_reason reason)
{
	if (reason == END_PREEMPTED)
		return 486;
	if (reason == END_HANG_UP || reason == END_USER_REMOVED || reason == END_DEAFFILIATED ||
	    reason == END_TOO_FEW || reason == END_REPLACED)
		return 480;
	return reason == END_NO_ACK ? 504 : 503;
}

/* RFC 3326; RFC 4411 for pre-emption. */
static void add_reason(struct content *content, enum end_reason reason)
{
	content_headerf(content, "Reason", "%s;text=\"%s\"",
			reason == END_PREEMPTED ? "preemption;cause=1" : "SIP;cause=200",
			end_reason_text(reason));
}

void participant_release(struct participant *participant, enum end_reason reason,
			 void (*gone)(struct participant *participant))
{
	struct leg *leg = participant->leg;
	struct content bye_content = { 0 };

	add_reason(&bye_content, reason);
	if (leg->state == LEG_INVITED || leg->state == LEG_ACCEPTED)
		leg_refuse(leg, &REFUSAL(status_for(reason), WARNING_NONE, end_reason_text(reason)),
			   NULL, content_find(&bye_content, "Reason"));
	leg_close_endpoint(leg, false);
	leg_release(leg, &bye_content);
	content_free(&bye_content);
	participant_delete_record(participant);
	participant_when_stored(participant, gone);
}

void call_release(struct call *call, enum ended_by by, enum end_reason reason)
{
	struct content bye_content = { 0 };
	const char *text = end_reason_text(reason);

	if (call->state == CALL_ENDING)
		return;
	add_reason(&bye_content, reason);
	call->release = (struct call_release){ .by = by, .reason = reason };
	if (call->state == CALL_ESTABLISHED)
		end_call(call, &bye_content);
	else
		refuse(call, REFUSAL(status_for(reason), WARNING_NONE, text), NULL, &bye_content);
	content_free(&bye_content);
}

/* TS 24.379 6.3.2.1.6: such things as release-reason go on, but no identity or indication. */
void call_release_on_bye(struct call *call, enum ended_by by, const struct message *bye)
{
	struct content bye_content = { 0 };
	struct bodies bodies;

	if (call->state != CALL_ESTABLISHED)
		return;
	message_copy_reasons(bye, &bye_content);
	if (!bodies_read(&bodies, bye).status && bodies.info.kept)
		content_set_info(&bye_content, &(struct mcptt_info){ .kept = bodies.info.kept });
	bodies_free(&bodies);
	call->release = (struct call_release){ .by = by, .reason = END_HANG_UP };
	end_call(call, &bye_content);
	content_free(&bye_content);
}

enum end_reason end_reason_of(enum leg_end_cause cause)
{
	static const enum end_reason reasons[] = {
		[LEG_END_BYE] = END_HANG_UP,
		[LEG_END_REFUSED] = END_HANG_UP,
		[LEG_END_NO_ACK] = END_NO_ACK,
		[LEG_END_DIALOG_LOST] = END_DIALOG_LOST,
		[LEG_END_SESSION_EXPIRED] = END_SESSION_EXPIRED,
		[LEG_END_BAD_ANSWER] = END_BAD_ANSWER,
		[LEG_END_REVOKE_IGNORED] = END_REVOKE_IGNORED,
		[LEG_END_NO_RESOURCES] = END_NO_RESOURCES,
	};

	return reasons[cause];
}
