/* Our initial INVITE, from one next hop to the next until it has a final response. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/leg/leg_private.h"
#include "server/leg/sdp/offer_answer.h"
#include "server/sip/next_hops.h"
#include "server/sip/probe.h"

#define NAME_ADDR_SIZE (3 * URI_SIZE + 2)
#define MAX_RETRIES_AFTER_422 3

struct uac {
	struct leg *leg;
	struct content invite; /* all that is the same for every hop */
	char *request_uri;
	char to[NAME_ADDR_SIZE];
	unsigned max_forwards;
	uint32_t session_expires_s;
	uint32_t min_session_expires_s;
	unsigned retries_after_422;

	struct hop hop;
	char *route;
	struct hop_tries tries;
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
	free(uac->request_uri);
	free(uac->route);
	free(uac);
	leg->uac = NULL;
}

static const char *name_addr(char out[NAME_ADDR_SIZE], const char *uri)
{
	char escaped[3 * URI_SIZE];

	text_format(out, NAME_ADDR_SIZE, "<%s>", uri_escape(escaped, uri));
	return out;
}

static bool shares_its_identity(struct db *db, const struct db_binding *device)
{
	return db_binding_any_of_public_id(db, device->public_id, NULL) != device ||
	       db_binding_any_of_public_id(db, device->public_id, device);
}

/*
 * Asks the SIP core for the chosen device alone, where it might ring others (TS 23.179 10.9.2.2.1
 * step 6), by RFC 5627 and by RFC 3841: a core may know only one of them. Returns the Request-URI
 * that does so, or NULL for the public identity.
 */
static const char *address_device(struct leg *leg, const struct leg_target *target)
{
	const struct db_binding *device = target->binding;

	if (!shares_its_identity(leg->context->db, device) &&
	    !db_binding_is_designated(device, target->designated_device))
		return NULL;
	if (*device->instance)
		content_headerf(&leg->uac->invite, "Accept-Contact",
				"*;+sip.instance=\"<%s>\";require;explicit", device->instance);
	return *device->gruu ? device->gruu : NULL;
}

struct content *leg_prepare_invite(struct leg *leg, const struct leg_target *target)
{
	const struct config_sip *config = &leg->context->config.sip;
	const struct db_binding *binding = target->binding;
	const char *to = binding ? binding->public_id : target->partner_uri;
	const char *device_uri = NULL;
	struct uac *uac = calloc(1, sizeof(*uac));
	char escaped[3 * URI_SIZE];

	if (!uac)
		return NULL;
	leg->uac = uac;
	uac->leg = leg;
	if (binding && leg->peer == PEER_DIRECT) {
		hop_transport_from_name(&uac->hop.transport, binding->transport,
					strlen(binding->transport));
		uac->hop.addr = binding->source;
		device_uri = *binding->contact ? binding->contact : NULL;
	} else if (binding) {
		device_uri = address_device(leg, target);
	}
	name_addr(uac->to, to);
	uac->request_uri = strdup(device_uri ? device_uri : uri_escape(escaped, to));
	uac->max_forwards = target->max_forwards;
	uac->session_expires_s = (uint32_t)(config->session_expires_ms / 1000);
	uac->min_session_expires_s = (uint32_t)(config->min_session_expires_ms / 1000);
	content_add_service_headers(&uac->invite);
	return uac->request_uri ? &uac->invite : NULL;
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
	if (leg->uac)
		deadline_timer_set(&leg->timer, hop_deadline(leg), clock_mono_ms());
}

static void try_hop(struct leg *leg)
{
	struct uac *uac = leg->uac;
	char from[NAME_ADDR_SIZE];
	struct dialog_target target = { .from = name_addr(from, leg->context->config.service_uri),
					.to = uac->to,
					.request_uri = uac->request_uri,
					.route = uac->route,
					.hop = uac->hop,
					.hop_is_source = leg->peer == PEER_DIRECT };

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

static const struct next_hop_list *hops_to_peer(const struct leg *leg)
{
	const struct config *config = &leg->context->config;
	char domain[URI_SIZE];

	if (leg->peer == PEER_PARTNER) {
		const struct config_partner *partner =
			config_find_partner(config, uri_host(domain, leg->user));

		if (partner && partner->next_hop.count)
			return &partner->next_hop;
	}
	return &config->sip_core.next_hop;
}

int uac_hop_family(const struct leg *leg)
{
	struct hop_tries tries = { 0 };
	struct hop hop;

	return next_hops_pick(leg->context->next_hops, hops_to_peer(leg), &tries, &hop)
		       ? addr_family(&hop.addr)
		       : AF_UNSPEC;
}

static bool choose_hop(struct leg *leg)
{
	const struct next_hop_list *hops = hops_to_peer(leg);
	bool via_core = hops == &leg->context->config.sip_core.next_hop;
	struct uac *uac = leg->uac;
	const char *uri = next_hops_pick(leg->context->next_hops, hops, &uac->tries, &uac->hop);

	return uri && text_replace(&uac->route, via_core ? uri : NULL) == 0;
}

static void try_next_hop(struct leg *leg, int status_if_last, const char *reason)
{
	if (leg->peer == PEER_DIRECT)
		fail(leg, 480, "the callee's device cannot be reached");
	else if (!leg->uac->reached_user && choose_hop(leg))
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
	if (leg->peer != PEER_DIRECT)
		next_hops_report(leg->context->next_hops, &leg->uac->hop, failure);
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
	if (now_ms < hop_deadline(leg))
		return hop_deadline(leg);
	on_silent_hop(leg);
	return NEVER;
}

void leg_send_ack(struct leg *leg)
{
	dialog_ack(leg->dialog);
	leg_enter(leg, LEG_CONFIRMED);
}
