#include "server/call/announce.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/call/change.h"
#include "server/call/compose.h"
#include "server/call/media_state.h"
#include "server/call/offer_answer.h"
#include "server/call/recovery.h"
#include "server/call/release.h"
#include "server/call/session_timer.h"

#define MAX_FORWARDS 70
#define RETRY_MS 2000

int announce_send(struct leg *leg, enum errand errand, struct content *content)
{
	compose_dialog_headers(leg, content);
	session_timer_add_to_request(&leg->session, content);

	int err = dialog_send_offer(leg->dialog,
				    errand == ERRAND_REFRESH ? METHOD_UPDATE : METHOD_INVITE,
				    MAX_FORWARDS, content);

	leg->errand = err ? ERRAND_NONE : errand;
	leg->errand_ms = clock_mono_ms() + (err ? RETRY_MS : 0);
	return err;
}

void announce_withdraw(struct leg *leg)
{
	dialog_cancel_offer(leg->dialog);
	leg->errand = ERRAND_WITHDRAWN;
	leg->errand_ms = clock_mono_ms();
}

static void send_present_state(struct leg *leg)
{
	struct call *call = leg->call;
	struct mcptt_info info = { .emergency = leg->notice.emergency, .alert = leg->notice.alert };
	struct content content = { 0 };

	if ((leg->announce ? offer_present_state(leg) : offer_again(leg)) != 0) {
		release_call(call, ENDED_BY_SERVER, END_NO_RESOURCES);
		return;
	}
	call->had_priority |= info.emergency != IND_ABSENT;
	if (info.emergency == IND_FALSE && call->cancelled_for != NEITHER)
		text_copy(info.originated_by, URI_SIZE, call->legs[call->cancelled_for].user);
	compose_parties(leg, &info);
	compose_priority(call, call->priority, &content);
	compose_body(&content, leg->offered_sdp, info.emergency ? &info : NULL, NULL);
	if (announce_send(leg, ERRAND_ANNOUNCE, &content) == 0)
		leg->announce = false;
	content_free(&content);
	recovery_save(call);
}

static void send_refresh(struct leg *leg)
{
	struct content content = { 0 };

	announce_send(leg, ERRAND_REFRESH, &content);
	content_free(&content);
	recovery_save(leg->call);
}

static void on_refused(struct leg *leg, enum errand errand, const struct message *response)
{
	int status = message_status(response);
	uint32_t least_s = message_session_expires(response).min_seconds;
	bool again = status == 491 || status == 500;

	text_wipe(&leg->offered_sdp);
	if (errand == ERRAND_FORWARD)
		change_on_response(leg->call, response);
	/* RFC 3261 12.2.1.2 */
	if (status == 481 || status == 408 || message_is_local(response)) {
		release_call(leg->call, ENDED_BY_SERVER, END_DIALOG_LOST);
		return;
	}
	leg->errand_ms = clock_mono_ms() +
			 (status == 491 ? dialog_glare_delay_ms(leg->side == CALLEE) : RETRY_MS);
	/* Turning down the other party's change is no reason to hold back a different offer. */
	if (errand == ERRAND_FORWARD && !again)
		leg->errand_ms = 0;
	if (status == 422 && least_s > leg->session.interval_s) {
		leg->session.interval_s = least_s;
		again = true;
	}
	if (errand == ERRAND_REFRESH && (status == 405 || status == 501))
		leg->allows_update = false;
	/* A refresh is tried again in any case, since it stays due. */
	leg->announce |= again && errand == ERRAND_ANNOUNCE;
	if (!leg->announce)
		leg->notice = (struct news){ 0 };
}

static void on_accepted(struct leg *leg, enum errand errand, const struct message *response)
{
	struct refusal refusal =
		errand == ERRAND_REFRESH ? NO_REFUSAL : offer_take_answer(leg, response);

	if (refusal.status) {
		release_bad_answer(leg, refusal.reason);
		return;
	}
	session_take_response(leg, response);
	leg->errand_ms = 0;
	/* It took an offer that the other party had withdrawn, so it is given the old one back. */
	leg->announce |= errand == ERRAND_WITHDRAWN;
	if (!leg->announce)
		leg->notice = (struct news){ 0 };
	if (errand == ERRAND_FORWARD) {
		change_on_response(leg->call, response);
	} else if (errand != ERRAND_REFRESH) {
		offer_correct_other(leg);
		media_state_update(leg->call, NEITHER);
	}
}

void announce_on_response(struct leg *leg, const struct message *response)
{
	enum errand errand = leg->errand;

	leg->errand = ERRAND_NONE;
	if (message_status(response) < 300)
		on_accepted(leg, errand, response);
	else
		on_refused(leg, errand, response);
	if (!leg->call->change)
		recovery_save(leg->call);
}

/* After a provisional response no SIP timer runs, so the wait has a limit of its own. */
static int64_t errand_deadline(const struct leg *leg)
{
	const struct config *config = &leg->call->context->config;

	if (leg->errand == ERRAND_WITHDRAWN)
		return leg->errand_ms + 64 * config->sip.t1_ms;
	if (leg->errand == ERRAND_NONE || leg->errand == ERRAND_REFRESH)
		return NEVER;
	return leg->errand_ms + config->private_call.ring_timeout_ms;
}

static void give_up(struct leg *leg)
{
	if (leg->errand == ERRAND_WITHDRAWN) {
		release_call(leg->call, ENDED_BY_SERVER, END_DIALOG_LOST);
		return;
	}
	if (leg->errand == ERRAND_FORWARD)
		change_on_timeout(leg->call);
	announce_withdraw(leg);
}

/* NEVER while the leg is busy: whatever frees it calls call_advance. */
static int64_t next_errand_time(const struct leg *leg)
{
	const struct call *call = leg->call;
	int64_t due = leg->announce ? 0 : session_timer_refresh_time(&leg->session);

	if (dialog_is_busy(leg->dialog) || call->change || !call->media_started)
		return NEVER;
	return due > leg->errand_ms ? due : leg->errand_ms;
}

int64_t announce_advance(struct leg *leg, int64_t now_ms)
{
	if (now_ms >= session_timer_expiry_time(&leg->session))
		release_call(leg->call, ENDED_BY_SERVER, END_SESSION_EXPIRED);
	else if (now_ms >= errand_deadline(leg))
		give_up(leg);
	else if (now_ms >= next_errand_time(leg) && (leg->announce || !leg->allows_update))
		send_present_state(leg);
	else if (now_ms >= next_errand_time(leg))
		send_refresh(leg);
	return earlier(session_timer_expiry_time(&leg->session),
		       earlier(errand_deadline(leg), next_errand_time(leg)));
}
