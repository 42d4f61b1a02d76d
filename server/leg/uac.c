/* Our initial INVITE, from one next hop to the next until it has a final response. */
#include <inttypes.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "server/leg/leg_private.h"
#include "server/leg/sdp/offer_answer.h"
#include "server/sip/probe.h"

#define MAX_RETRIES_AFTER_422 3

struct uac {
	struct leg *leg;
	struct content invite; /* all that is the same for every hop */
	struct destination destination;
	unsigned max_forwards;
	int64_t answer_by_ms;
	uint32_t session_expires_s;
	uint32_t min_session_expires_s;
	unsigned retries_after_422;

	struct db_waiter stored;
	int64_t sent_ms; /* 0 before that, and once the hop has responded */
	bool reached_user;
};

void uac_free(struct leg *leg)
{
	struct uac *uac = leg->uac;

	if (!uac)
		return;
	db_sync_cancel(&uac->stored);
	content_free(&uac->invite);
	destination_free(&uac->destination);
	free(uac);
	leg->uac = NULL;
}

struct content *leg_prepare_invite(struct leg *leg, const struct leg_target *target)
{
	const struct config_sip *config = &leg->context->config.sip;
	struct uac *uac = calloc(1, sizeof(*uac));

	if (!uac)
		return NULL;
	leg->uac = uac;
	uac->leg = leg;
	uac->max_forwards = target->max_forwards;
	uac->answer_by_ms = target->timeout_ms ? clock_mono_ms() + target->timeout_ms : NEVER;
	uac->session_expires_s = (uint32_t)(config->session_expires_ms / 1000);
	uac->min_session_expires_s = (uint32_t)(config->min_session_expires_ms / 1000);
	if (destination_init(&uac->destination, leg->context, &target->to, &uac->invite) != 0)
		return NULL;
	return &uac->invite;
}

static void fail(struct leg *leg, int status, const char *reason)
{
	leg_fail_invite(leg, REFUSAL(status, WARNING_NONE, reason), NULL);
}

static void try_next_hop(struct leg *leg, int status_if_last, const char *reason);

static int64_t hop_deadline(const struct leg *leg)
{
	if (!leg->uac->sent_ms || leg->peer == PEER_DIRECT)
		return NEVER;
	return leg->uac->sent_ms + leg->context->config.sip.next_hop_timeout_ms;
}

static int64_t next_deadline(const struct leg *leg)
{
	return leg->uac ? earlier(hop_deadline(leg), leg->uac->answer_by_ms) : NEVER;
}

/* A store that fails says so itself, and must not stop a call. */
static void send_invite(struct db_waiter *waiter, int store_err UNUSED)
{
	struct uac *uac = CONTAINER_OF(waiter, struct uac, stored);
	struct leg *leg = uac->leg;
	struct content content;

	content_copy(&content, &uac->invite);
	leg_add_dialog_headers(leg, &content);
	content_headerf(&content, "Session-Expires", "%" PRIu32, uac->session_expires_s);
	content_headerf(&content, "Min-SE", "%" PRIu32, uac->min_session_expires_s);

	int err = dialog_send_offer(leg->dialog, METHOD_INVITE, uac->max_forwards, &content);

	content_free(&content);
	uac->sent_ms = clock_mono_ms();
	leg->handler->progress(leg->owner, NULL);
	if (err && leg->uac)
		try_next_hop(leg, 503, "the INVITE could not be sent");
	leg->handler->advance(leg->owner);
	deadline_timer_set(&leg->timer, next_deadline(leg), clock_mono_ms());
}

static void try_hop(struct leg *leg)
{
	struct uac *uac = leg->uac;
	const struct destination *destination = &uac->destination;
	struct dialog_target target = { .from = destination->from,
					.to = destination->to,
					.request_uri = destination->request_uri,
					.route = destination->route,
					.hop = destination->hop,
					.hop_is_source = destination->is_direct };

	dialog_release(leg->dialog);
	leg->dialog = NULL;
	uac->sent_ms = 0;
	if (dialog_prepare(&leg->dialog, leg->context->stack, &target, leg->dialog_handler, leg)) {
		fail(leg, 480, "the callee's contact is no SIP URI");
		return;
	}
	dialog_trace(leg->dialog, leg->traced ? leg->session_id : NULL);
	leg->handler->changed(leg->owner);
	db_sync(leg->context->db, &uac->stored, send_invite);
}

static void try_next_hop(struct leg *leg, int status_if_last, const char *reason)
{
	if (leg->peer == PEER_DIRECT)
		fail(leg, 480, "the callee's device cannot be reached");
	else if (!leg->uac->reached_user &&
		 destination_next_hop(&leg->uac->destination, leg->context))
		try_hop(leg);
	else
		fail(leg, status_if_last, reason);
}

void leg_invite(struct leg *leg)
{
	leg_enter(leg, LEG_CALLING);
	if (leg->peer == PEER_DIRECT)
		try_hop(leg);
	else
		try_next_hop(leg, 503, "no next hop has an address");
}

static void report_hop(const struct leg *leg, const char *failure)
{
	destination_report(&leg->uac->destination, leg->context, failure);
}

static void on_silent_hop(struct leg *leg)
{
	report_hop(leg, "no answer");
	try_next_hop(leg, 504, "no next hop answers");
}

/* RFC 4028 7.3 */
static bool retry_with_longer_session(struct leg *leg, const struct message *response)
{
	struct uac *uac = leg->uac;
	uint32_t least_s = message_session_expires(response).min_seconds;

	if (least_s <= uac->session_expires_s || uac->reached_user ||
	    uac->retries_after_422++ == MAX_RETRIES_AFTER_422)
		return false;
	uac->session_expires_s = uac->min_session_expires_s = least_s;
	try_hop(leg);
	return true;
}

/* A redirection, challenge or demand is for us, and a caller could do nothing with it. */
static bool is_for_us(int status)
{
	return status < 400 || status == 401 || status == 407 || status == 408 || status == 420 ||
	       status == 421 || status == 422;
}

static void on_refusal(struct leg *leg, const struct message *response)
{
	int status = message_status(response);
	const char *reason = leg->peer == PEER_PARTNER ? "the partner or its user refused"
						       : "the callee refused";

	if (status == 422 && retry_with_longer_session(leg, response))
		return;
	if (status == 503 && !leg->uac->reached_user)
		try_next_hop(leg, 503, "every next hop answers 503");
	else if (status == 503 || is_for_us(status))
		fail(leg, 480,
		     "the callee's side timed out, redirected, challenged or is unavailable");
	else
		leg_fail_invite(
			leg, REFUSAL(status, (enum warning)message_warning_code(response), reason),
			response);
}

static void on_answer(struct leg *leg, const struct message *response)
{
	struct refusal refusal =
		answer_take(&leg->sdp, response, dialog_early_session(leg->dialog, response));

	if (refusal.status) {
		leg_fail_invite(leg, refusal, NULL);
		return;
	}
	uac_free(leg);
	session_take_response(leg, response);
	leg_enter(leg, LEG_ANSWERED);
	leg->handler->answered(leg->owner, response);
}

void uac_on_response(struct leg *leg, const struct message *response)
{
	struct uac *uac = leg->uac;
	int status = message_status(response);

	if (message_is_local(response) && status == 408) {
		on_silent_hop(leg);
		return;
	}
	if (message_is_local(response)) {
		char reason[PROBE_REASON_SIZE];

		report_hop(leg, probe_describe_failure(response, reason));
		try_next_hop(leg, 503, "no next hop can be reached");
		return;
	}
	if (uac->sent_ms && status != 503)
		report_hop(leg, NULL);
	uac->sent_ms = 0;
	uac->reached_user |= status > 100 && status < 300;
	if (status >= 300) {
		on_refusal(leg, response);
	} else if (status >= 200) {
		on_answer(leg, response);
	} else if (status == 180) {
		leg_enter(leg, LEG_RINGING);
		leg->handler->progress(leg->owner, response);
	}
}

int64_t uac_advance(struct leg *leg, int64_t now_ms)
{
	if (now_ms >= leg->uac->answer_by_ms)
		fail(leg, 480, "no answer in time");
	else if (now_ms >= hop_deadline(leg))
		on_silent_hop(leg);
	return next_deadline(leg);
}

void leg_send_ack(struct leg *leg)
{
	dialog_ack(leg->dialog);
	leg_enter(leg, LEG_CONFIRMED);
}
