#include "tools/ue/offnet/calls.h"

#include <errno.h>
#include <string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "tools/ue/base/event.h"
#include "tools/ue/offnet/rights.h"

static const char *const reason_texts[] = {
	[MONP_REASON_REJECT] = "rejected",
	[MONP_REASON_MEDIA_FAILURE] = "media failure",
	[MONP_REASON_BUSY] = "busy",
	[MONP_REASON_SECURITY_FAILURE] = "end-to-end security failure",
	[MONP_REASON_FAILED] = "failed",
};

static const char *const cause_texts[MONP_CAUSE_COUNT] = {
	[MONP_CAUSE_ABSENT] = "released",
	[MONP_CAUSE_CALLER_REQUESTED] = "the caller hung up",
	[MONP_CAUSE_CALLEE_REQUESTED] = "the callee hung up",
	[MONP_CAUSE_NO_ANSWER] = "no answer",
	[MONP_CAUSE_NOT_AUTHORISED] = "not authorised",
	[MONP_CAUSE_INACTIVITY] = "inactivity",
	[MONP_CAUSE_PREEMPTED] = CALL_PREEMPTED,
	[MONP_CAUSE_MEDIA_FAILURE] = "media failure",
	[MONP_CAUSE_MAX_DURATION] = "maximum duration",
	[MONP_CAUSE_REPLACED] = CALL_REPLACED,
};

static const char *rejection_text(unsigned reason, enum monp_cause cause)
{
	if (cause != MONP_CAUSE_ABSENT)
		return cause_texts[cause];
	return reason_texts[reason < ARRAY_LEN(reason_texts) ? reason : MONP_REASON_REJECT];
}

static bool is_current(const struct monp_call *call)
{
	return call->state == P2_WAITING_FOR_CALL_RESPONSE ||
	       call->state == P4_PART_OF_ONGOING_CALL || call->state == P5_PENDING;
}

static bool repeats(const struct monp_call *call, enum monp_type type)
{
	return call->repeat.due_ms != NEVER && call->repeated == type;
}

/* In an upgrade, the one who upgrades is named as the caller. */
static bool sends_as_caller(const struct monp_call *call, enum monp_type type)
{
	if (type == MONP_SETUP_REQUEST || type == MONP_ACCEPT_ACK)
		return true;
	return call->outgoing && type != MONP_ACCEPT && type != MONP_REJECT;
}

static void send_message(struct monp_calls *calls, const struct monp_call *call,
			 enum monp_type type)
{
	bool as_caller = sends_as_caller(call, type);
	bool has_cause = type == MONP_REJECT || type == MONP_RELEASE || type == MONP_RELEASE_ACK;
	bool has_sdp = type == MONP_SETUP_REQUEST || type == MONP_ACCEPT;
	struct monp_msg msg = {
		.type = type,
		.call_id = call->id,
		.manual = !call->established && call->request.mode == MODE_MANUAL,
		.emergency = call->established || call->request.emergency,
		.reason = call->reason,
		.sdp = call->sdp.data,
		.sdp_len = call->sdp.len,
		.no_floor_control = has_sdp && !call->request.floor_control,
		.cause = has_cause ? call->cause : MONP_CAUSE_ABSENT,
	};

	text_copy(as_caller ? msg.caller : msg.callee, URI_SIZE, calls->profile->mcptt_id);
	text_copy(as_caller ? msg.callee : msg.caller, URI_SIZE, call->request.peer);
	calls->host->send(calls->user, &call->address, &msg);
}

static void send_repeatedly(struct monp_calls *calls, struct monp_call *call, enum monp_type type,
			    int64_t now_ms)
{
	const struct settings *s = calls->settings;

	call->repeated = type;
	if (type == MONP_SETUP_REQUEST)
		repeat_start(&call->repeat, now_ms, s->tfp1_ms, s->cfp1);
	else if (type == MONP_RELEASE)
		repeat_start(&call->repeat, now_ms, s->tfp3_ms, s->cfp3);
	else if (type == MONP_EMERGENCY_CANCEL)
		repeat_start(&call->repeat, now_ms, s->tfp6_ms, s->cfp6);
	else
		repeat_start(&call->repeat, now_ms, s->tfp4_ms, s->cfp4);
	send_message(calls, call, type);
}

static void enter(struct monp_call *call, enum monp_state state, int64_t due_ms)
{
	call->state = state;
	call->ringing = false;
	call->due_ms = due_ms;
	call->emergency_due_ms = NEVER;
	repeat_stop(&call->repeat);
}

static void linger(struct monp_calls *calls, struct monp_call *call, int64_t now_ms)
{
	enter(call, P1_IGNORING_SAME_CALL_ID, now_ms + calls->settings->tfp7_ms);
}

static void end(struct monp_calls *calls, struct monp_call *call, bool by_peer, const char *reason,
		int64_t now_ms)
{
	bool was_current = is_current(call);

	linger(calls, call, now_ms);
	if (was_current)
		calls->host->ended(calls->user, call,
				   &(struct call_end){ .by_peer = by_peer, .reason = reason });
}

static void release(struct monp_calls *calls, struct monp_call *call, enum monp_cause cause,
		    int64_t now_ms)
{
	end(calls, call, false, cause_texts[cause], now_ms);
	enter(call, P3_WAITING_FOR_RELEASE_RESPONSE, NEVER);
	call->cause = cause;
	send_repeatedly(calls, call, MONP_RELEASE, now_ms);
}

/* By now the caller may have stopped repeating, so nothing would make up for a lost REJECT. */
static void stop_ringing(struct monp_calls *calls, struct monp_call *call, enum monp_reason reason,
			 enum monp_cause cause, int64_t now_ms)
{
	end(calls, call, false, rejection_text(reason, cause), now_ms);
	call->rejected = true;
	call->reason = reason;
	call->cause = cause;
	send_repeatedly(calls, call, MONP_REJECT, now_ms);
}

static void accept_call(struct monp_calls *calls, struct monp_call *call, int64_t now_ms)
{
	enter(call, P5_PENDING, NEVER);
	calls->host->accepted(calls->user, call);
	send_repeatedly(calls, call, MONP_ACCEPT, now_ms);
}

static void establish(struct monp_calls *calls, struct monp_call *call, int64_t now_ms)
{
	enter(call, P4_PART_OF_ONGOING_CALL, now_ms + calls->settings->tfp5_ms);
	call->established = true;
	if (call->request.emergency)
		call->emergency_due_ms = now_ms + calls->settings->tfp8_ms;
	calls->host->established(calls->user, call);
}

static void declare_emergency(struct monp_calls *calls, struct monp_call *call, bool ours,
			      int64_t now_ms)
{
	call->emergency_due_ms = now_ms + calls->settings->tfp8_ms;
	if (ours)
		emergency_declare(&call->emergency.ours, calls->profile->mcptt_id, false);
	else
		emergency_declare(&call->emergency.theirs, call->request.peer, false);
	calls->host->emergency_changed(calls->user, call, ours);
}

static void end_emergency(struct monp_calls *calls, struct monp_call *call, const char *by)
{
	call->emergency_due_ms = NEVER;
	emergency_cancel(&call->emergency, by);
	calls->host->emergency_changed(calls->user, call, false);
}

/* A free machine, or else the lingering one that is nearest to its end. */
static struct monp_call *new_call(struct monp_calls *calls, uint16_t id,
				  const struct call_request *request, const struct addr *address)
{
	struct monp_call *best = &calls->calls[is_current(&calls->calls[0])];

	for (struct monp_call *call = best; call < calls->calls + MONP_MAX_CALLS; call++) {
		if (!is_current(call) && call->due_ms < best->due_ms)
			best = call;
	}
	buf_free(&best->sdp);
	*best = (struct monp_call){ .id = id, .request = *request, .address = *address };
	addr_set_port(&best->address, MONP_PORT);
	return best;
}

static struct monp_call *find(struct monp_calls *calls, uint16_t id, const char *peer)
{
	for (struct monp_call *call = calls->calls; call < calls->calls + MONP_MAX_CALLS; call++) {
		if (call->state != P0_START_STOP && call->id == id &&
		    strcmp(call->request.peer, peer) == 0)
			return call;
	}
	return NULL;
}

void monp_calls_free(struct monp_calls *calls)
{
	for (size_t i = 0; i < MONP_MAX_CALLS; i++)
		buf_free(&calls->calls[i].sdp);
}

struct monp_call *monp_calls_current(struct monp_calls *calls)
{
	for (size_t i = 0; i < MONP_MAX_CALLS; i++) {
		if (is_current(&calls->calls[i]))
			return &calls->calls[i];
	}
	return NULL;
}

bool monp_calls_releasing(const struct monp_calls *calls)
{
	for (size_t i = 0; i < MONP_MAX_CALLS; i++) {
		if (calls->calls[i].state == P3_WAITING_FOR_RELEASE_RESPONSE)
			return true;
	}
	return false;
}

void monp_calls_place(struct monp_calls *calls, const struct call_request *request,
		      const struct addr *to, struct buf *offer, void *media, int64_t now_ms)
{
	uint16_t id = random_u32();
	struct monp_call *call;

	while (find(calls, id, request->peer))
		id++;
	call = new_call(calls, id, request, to);
	call->outgoing = true;
	call->emergency.ours = request->emergency;
	call->media = media;
	call->sdp = *offer;
	*offer = (struct buf){ 0 };
	enter(call, P2_WAITING_FOR_CALL_RESPONSE, NEVER);
	send_repeatedly(calls, call, MONP_SETUP_REQUEST, now_ms);
}

static bool rings_here(const struct monp_call *call)
{
	return call && call->state == P5_PENDING && call->ringing;
}

const char *monp_calls_answer(struct monp_calls *calls, int64_t now_ms)
{
	struct monp_call *call = monp_calls_current(calls);

	if (!rings_here(call))
		return NO_CALL_RINGS;
	accept_call(calls, call, now_ms);
	return NULL;
}

const char *monp_calls_reject(struct monp_calls *calls, int64_t now_ms)
{
	struct monp_call *call = monp_calls_current(calls);

	if (!rings_here(call))
		return NO_CALL_RINGS;
	stop_ringing(calls, call, MONP_REASON_REJECT, MONP_CAUSE_ABSENT, now_ms);
	return NULL;
}

const char *monp_calls_release(struct monp_calls *calls, enum monp_cause cause, int64_t now_ms)
{
	struct monp_call *call = monp_calls_current(calls);

	if (!call)
		return NO_CALL;
	if (rings_here(call))
		stop_ringing(calls, call, cause ? MONP_REASON_BUSY : MONP_REASON_REJECT, cause,
			     now_ms);
	else if (cause != MONP_CAUSE_ABSENT)
		release(calls, call, cause, now_ms);
	else
		release(calls, call,
			call->outgoing ? MONP_CAUSE_CALLER_REQUESTED : MONP_CAUSE_CALLEE_REQUESTED,
			now_ms);
	return NULL;
}

const char *monp_calls_set_emergency(struct monp_calls *calls, bool declare, int64_t now_ms)
{
	struct monp_call *call = monp_calls_current(calls);
	const char *error;

	if (!call || !call->established)
		return NO_CALL;
	if (call->repeat.due_ms != NEVER)
		return EMERGENCY_UNDER_WAY;
	if ((error = emergency_command_error(call->emergency, declare)) != NULL)
		return error;
	error = declare ? rights_to_declare(calls->profile, call->request.peer)
			: rights_to_cancel(calls->profile);
	if (error)
		call_show_emergency_refused(!declare, &(struct call_end){ .reason = error });
	else
		send_repeatedly(calls, call, declare ? MONP_SETUP_REQUEST : MONP_EMERGENCY_CANCEL,
				now_ms);
	return NULL;
}

static bool same_peer(const struct monp_call *a, const struct monp_call *b)
{
	return strcmp(a->request.peer, b->request.peer) == 0 &&
	       addr_equal(&a->address, &b->address);
}

/* A peer that calls anew has lost the call that we still hold with it, as after a restart. */
static bool gives_way(const struct monp_calls *calls, const struct monp_call *current,
		      const struct monp_call *incoming)
{
	struct current_call ours = { calls->profile->mcptt_id, current->request.peer,
				     emergency_is_on(current->emergency),
				     current->state == P2_WAITING_FOR_CALL_RESPONSE, false };

	return call_gives_way(&ours, &incoming->request) ||
	       (!ours.unanswered && same_peer(current, incoming));
}

/* Returns NULL with the media open, or else why not, with the reason and cause set. */
static const char *admit(struct monp_calls *calls, struct monp_call *call,
			 const struct monp_msg *msg, const struct monp_call *current)
{
	const char *refusal = rights_to_be_called(calls->profile, call->request.peer);
	int err;

	if (refusal) {
		call->cause = MONP_CAUSE_NOT_AUTHORISED;
		return refusal;
	}
	if (current && !gives_way(calls, current, call))
		call->reason = MONP_REASON_BUSY;
	else if ((err = calls->host->take_offer(calls->user, call, msg->sdp, msg->sdp_len)) != 0)
		call->reason =
			err == EACCES ? MONP_REASON_SECURITY_FAILURE : MONP_REASON_MEDIA_FAILURE;
	else
		return NULL;
	return reason_texts[call->reason];
}

static void on_new_call(struct monp_calls *calls, const struct monp_msg *msg,
			const struct addr *from, int64_t now_ms)
{
	struct call_request request = { .mode = msg->manual ? MODE_MANUAL : MODE_AUTOMATIC,
					.floor_control = !msg->no_floor_control,
					.emergency = msg->emergency };
	struct monp_call *current = monp_calls_current(calls);
	struct monp_call *call;
	const char *refusal;

	text_copy(request.peer, sizeof(request.peer), msg->caller);
	call = new_call(calls, msg->call_id, &request, from);
	call->emergency.theirs = msg->emergency;
	if ((refusal = admit(calls, call, msg, current)) != NULL) {
		linger(calls, call, now_ms);
		call->rejected = true;
		send_message(calls, call, MONP_REJECT);
		call_show_missed(&request, refusal);
		return;
	}
	if (current)
		monp_calls_release(calls,
				   same_peer(current, call) ? MONP_CAUSE_REPLACED
							    : MONP_CAUSE_PREEMPTED,
				   now_ms);
	call_show_incoming(&request, msg->manual);
	if (!msg->manual) {
		accept_call(calls, call, now_ms);
		return;
	}
	enter(call, P5_PENDING, now_ms + calls->settings->tfp2_ms);
	call->ringing = true;
	send_message(calls, call, MONP_RINGING);
}

/* A repeat whose answer was lost, or an upgrade. */
static void on_setup_again(struct monp_calls *calls, struct monp_call *call,
			   const struct monp_msg *msg, int64_t now_ms)
{
	if (call->rejected) {
		send_message(calls, call, MONP_REJECT);
		return;
	}
	if (rings_here(call)) {
		send_message(calls, call, MONP_RINGING);
		return;
	}
	if (call->state == P5_PENDING && msg->emergency && !call->request.emergency)
		establish(calls, call, now_ms);
	if (call->state == P4_PART_OF_ONGOING_CALL && msg->emergency) {
		declare_emergency(calls, call, false, now_ms);
		send_message(calls, call, MONP_ACCEPT);
	}
}

static void on_accept(struct monp_calls *calls, struct monp_call *call, const struct monp_msg *msg,
		      int64_t now_ms)
{
	if (call->state == P2_WAITING_FOR_CALL_RESPONSE) {
		/* A peer that does not know our indication leaves it out, and uses the floor. */
		call->request.floor_control |= !msg->no_floor_control;
		if (calls->host->take_answer(calls->user, call, msg->sdp, msg->sdp_len) != 0) {
			release(calls, call, MONP_CAUSE_MEDIA_FAILURE, now_ms);
			return;
		}
		send_message(calls, call, MONP_ACCEPT_ACK);
		establish(calls, call, now_ms);
	} else if (call->state == P4_PART_OF_ONGOING_CALL) {
		send_message(calls, call, MONP_ACCEPT_ACK);
		if (repeats(call, MONP_SETUP_REQUEST)) {
			repeat_stop(&call->repeat);
			declare_emergency(calls, call, true, now_ms);
		}
	}
}

static void on_reject(struct monp_calls *calls, struct monp_call *call, const struct monp_msg *msg,
		      int64_t now_ms)
{
	const char *reason = rejection_text(msg->reason, msg->cause);

	if (call->state == P2_WAITING_FOR_CALL_RESPONSE) {
		end(calls, call, true, reason, now_ms);
	} else if (repeats(call, MONP_SETUP_REQUEST)) {
		repeat_stop(&call->repeat);
		call_show_emergency_refused(false, &(struct call_end){ .reason = reason });
	}
}

static void on_ringing(struct monp_call *call)
{
	if (call->state != P2_WAITING_FOR_CALL_RESPONSE || call->ringing)
		return;
	call->ringing = true;
	event_emit(EVENT_RINGING, LOG_TEXT("peer", call->request.peer));
}

static void dispatch(struct monp_calls *calls, struct monp_call *call, const struct monp_msg *msg,
		     int64_t now_ms)
{
	switch (msg->type) {
	case MONP_SETUP_REQUEST:
		on_setup_again(calls, call, msg, now_ms);
		break;
	case MONP_RINGING:
		on_ringing(call);
		break;
	case MONP_ACCEPT:
		on_accept(calls, call, msg, now_ms);
		break;
	case MONP_ACCEPT_ACK:
		if (repeats(call, MONP_ACCEPT))
			establish(calls, call, now_ms);
		break;
	case MONP_REJECT:
		on_reject(calls, call, msg, now_ms);
		break;
	case MONP_RELEASE:
		call->cause = msg->cause;
		send_message(calls, call, MONP_RELEASE_ACK);
		end(calls, call, true, cause_texts[msg->cause], now_ms);
		break;
	case MONP_RELEASE_ACK:
		if (call->state == P3_WAITING_FOR_RELEASE_RESPONSE)
			linger(calls, call, now_ms);
		break;
	case MONP_EMERGENCY_CANCEL:
		if (call->state == P4_PART_OF_ONGOING_CALL) {
			send_message(calls, call, MONP_EMERGENCY_CANCEL_ACK);
			end_emergency(calls, call, call->request.peer);
		}
		break;
	case MONP_EMERGENCY_CANCEL_ACK:
		if (repeats(call, MONP_EMERGENCY_CANCEL)) {
			repeat_stop(&call->repeat);
			end_emergency(calls, call, calls->profile->mcptt_id);
		}
		break;
	}
}

void monp_calls_receive(struct monp_calls *calls, const struct monp_msg *msg,
			const struct addr *from, int64_t now_ms)
{
	bool as_caller = strcmp(msg->caller, calls->profile->mcptt_id) == 0;
	bool as_callee = strcmp(msg->callee, calls->profile->mcptt_id) == 0;
	struct monp_call *call;

	if (as_caller == as_callee || (as_caller && msg->type == MONP_SETUP_REQUEST))
		return;
	call = find(calls, msg->call_id, as_caller ? msg->callee : msg->caller);
	if (!call && msg->type == MONP_SETUP_REQUEST)
		on_new_call(calls, msg, from, now_ms);
	else if (call && addr_same_host(from, &call->address))
		dispatch(calls, call, msg, now_ms);
}

void monp_calls_speech(struct monp_calls *calls, int64_t now_ms)
{
	struct monp_call *call = monp_calls_current(calls);

	if (call && repeats(call, MONP_ACCEPT))
		establish(calls, call, now_ms);
}

static void repeat_or_give_up(struct monp_calls *calls, struct monp_call *call, int64_t now_ms)
{
	if (repeat_again(&call->repeat, now_ms))
		send_message(calls, call, call->repeated);
	else if (call->state == P2_WAITING_FOR_CALL_RESPONSE &&
		 (call->request.mode == MODE_MANUAL || call->ringing))
		call->due_ms = now_ms + calls->settings->tfp2_ms;
	else if (call->state != P1_IGNORING_SAME_CALL_ID)
		end(calls, call, false, "no response", now_ms);
}

/* The standard ends a call on TFP2 or TFP5 in silence. The peer's timer may differ, so tell it. */
static void expire(struct monp_calls *calls, struct monp_call *call, int64_t now_ms)
{
	if (call->state == P1_IGNORING_SAME_CALL_ID)
		enter(call, P0_START_STOP, 0);
	else if (call->state == P5_PENDING)
		stop_ringing(calls, call, MONP_REASON_FAILED, MONP_CAUSE_NO_ANSWER, now_ms);
	else
		release(calls, call,
			call->established ? MONP_CAUSE_MAX_DURATION : MONP_CAUSE_NO_ANSWER, now_ms);
}

void monp_calls_advance(struct monp_calls *calls, int64_t now_ms)
{
	for (struct monp_call *call = calls->calls; call < calls->calls + MONP_MAX_CALLS; call++) {
		if (call->state == P0_START_STOP)
			continue;
		if (call->repeat.due_ms <= now_ms)
			repeat_or_give_up(calls, call, now_ms);
		if (call->emergency_due_ms <= now_ms)
			end_emergency(calls, call, NULL);
		if (call->due_ms <= now_ms)
			expire(calls, call, now_ms);
	}
}

int64_t monp_calls_deadline(const struct monp_calls *calls)
{
	int64_t due_ms = NEVER;

	for (size_t i = 0; i < MONP_MAX_CALLS; i++) {
		const struct monp_call *call = &calls->calls[i];

		if (call->state != P0_START_STOP)
			due_ms = earlier(earlier(due_ms, call->repeat.due_ms),
					 earlier(call->due_ms, call->emergency_due_ms));
	}
	return due_ms;
}
