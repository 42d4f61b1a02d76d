#include "server/call/invite.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/call/answer.h"
#include "server/call/compose.h"
#include "server/call/invitation.h"
#include "server/call/recovery.h"
#include "server/call/release.h"
#include "server/sip/next_hops.h"
#include "server/sip/probe.h"

#define NAME_ADDR_SIZE (3 * URI_SIZE + 2)
#define MAX_LENGTHENINGS 3
/* A minute with the usual T1: a proxy may cancel an INVITE after three (RFC 3261 13.3.1.1). */
#define PROGRESS_INTERVAL_T1 120

struct attempt {
	struct content invite; /* all that is the same for every hop */
	char *request_uri;
	char to[NAME_ADDR_SIZE];
	unsigned max_forwards;
	uint32_t session_expires_s;
	uint32_t min_session_expires_s;
	unsigned lengthenings; /* after a 422 */
	char *charging_vector;
	struct emergency_request emergency;
	char *organization; /* what `emergency` points to */

	struct hop hop;
	char *route;
	struct hop_tries tries;
	int64_t sent_ms; /* 0 before that, and once the hop has responded */
	bool reached_callee;
	int64_t progress_ms; /* of the last provisional response to the caller, or 0 */
	int64_t expires_ms;  /* by the INVITE's Expires, or NEVER */
};

void invite_forget(struct call *call)
{
	struct attempt *attempt = call->attempt;

	if (!attempt)
		return;
	content_free(&attempt->invite);
	free(attempt->request_uri);
	free(attempt->charging_vector);
	free(attempt->organization);
	free(attempt->route);
	free(attempt);
	call->attempt = NULL;
}

static const char *name_addr(char out[NAME_ADDR_SIZE], const char *uri)
{
	char escaped[3 * URI_SIZE];

	text_format(out, NAME_ADDR_SIZE, "<%s>", uri_escape(escaped, uri));
	return out;
}

/* It means something only between the nodes of IMS networks. */
static const char *charging_vector(const struct call *call, const struct message *message)
{
	if (call->legs[CALLER].peer == PEER_DIRECT || call->legs[CALLEE].peer == PEER_DIRECT)
		return NULL;
	return message_header(message, "P-Charging-Vector", 0);
}

static void write_headers(struct call *call, const struct invitation *invitation)
{
	struct content *invite = &call->attempt->invite;

	compose_service_headers(invite);
	/* Some clients know these in this spelling alone. */
	if (call->mode != MODE_UNSAID)
		content_header(invite,
			       call->mode == MODE_FORCED ? "Priv-Answer-Mode" : "Answer-Mode",
			       call->mode == MODE_MANUAL ? "Manual" : "Auto");
	compose_priority(call, call->priority, invite);
	content_header(invite, "P-Charging-Vector", charging_vector(call, invitation->message));
	if (call->legs[CALLER].privacy)
		content_header(invite, "Privacy", "id");
}

int invite_write_body(struct call *call, const struct bodies *received)
{
	struct attempt *attempt = call->attempt;
	const struct leg *callee = &call->legs[CALLEE];
	struct mcptt_info info = { .kept = received->info.kept };

	compose_parties(callee, &info);
	compose_body(&attempt->invite, callee->offered_sdp, &info,
		     emergency_describe(&call->legs[CALLER], &attempt->emergency, received, &info));
	return attempt->invite.headers.failed || attempt->invite.body.failed ? ENOMEM : 0;
}

/* TS 24.379 6.3.2.2.5.2: the callee will answer without being asked. */
static bool answers_unasked(const struct call *call, const struct authz_party *callee)
{
	if (call->mode != MODE_AUTOMATIC)
		return call->mode == MODE_FORCED;
	return authz_is_set_to_automatic(callee);
}

/* RFC 3261 13.3.1. */
static int64_t expiry_time(const struct message *invite)
{
	uint32_t seconds;

	if (!message_expires(invite, &seconds) || !seconds)
		return NEVER;
	return clock_mono_ms() + (int64_t)seconds * 1000;
}

int invite_prepare(struct call *call, const struct invitation *invitation)
{
	const struct config_sip *config = &call->context->config.sip;
	const struct db_binding *binding = invitation->callee.binding;
	const char *target = binding ? binding->public_id : invitation->to_partner->service_uri;
	struct attempt *attempt = calloc(1, sizeof(*attempt));
	char escaped[3 * URI_SIZE];

	if (!attempt)
		return ENOMEM;
	call->attempt = attempt;
	name_addr(attempt->to, target);
	target = uri_escape(escaped, target);
	if (binding && call->legs[CALLEE].peer == PEER_DIRECT) {
		hop_transport_from_name(&attempt->hop.transport, binding->transport,
					strlen(binding->transport));
		attempt->hop.addr = binding->source;
		target = *binding->contact ? binding->contact : target;
	} else if (binding) {
		const char *gruu = terminating_address_device(invitation, &attempt->invite);

		target = gruu ? gruu : target;
	}
	attempt->request_uri = strdup(target);
	attempt->expires_ms = expiry_time(invitation->message);
	attempt->max_forwards = message_max_forwards(invitation->message) - 1;
	attempt->session_expires_s = (uint32_t)(config->session_expires_ms / 1000);
	attempt->min_session_expires_s = (uint32_t)(config->min_session_expires_ms / 1000);
	call->legs[CALLER].reply.confirms =
		invitation->from_partner && binding && answers_unasked(call, &invitation->callee);
	write_headers(call, invitation);
	if (text_replace(&attempt->charging_vector, charging_vector(call, invitation->message)) ||
	    text_replace(&attempt->organization, invitation->emergency.organization) ||
	    !attempt->request_uri)
		return ENOMEM;
	attempt->emergency = invitation->emergency;
	attempt->emergency.organization = attempt->organization;
	return 0;
}

static void send_progress(struct call *call, int status, const struct message *relayed)
{
	const struct leg *caller = &call->legs[CALLER];
	struct content content = { 0 };

	compose_contact(caller, &content);
	if (status == 183 && caller->reply.confirms)
		content_header(&content, "P-Answer-State", "Unconfirmed");
	if (relayed)
		message_copy_warnings(relayed, &content);
	dialog_respond(caller->dialog, status, NULL, &content);
	call->attempt->progress_ms = clock_mono_ms();
	content_free(&content);
}

static void pass_over_hop(struct call *call, struct refusal if_last);

/* A provisional response stops the caller's repeats, so it too waits for the store. */
static void send_invite(struct call *call)
{
	struct attempt *attempt = call->attempt;
	struct leg *callee = &call->legs[CALLEE];
	struct content content;

	content_copy(&content, &attempt->invite);
	compose_dialog_headers(callee, &content);
	content_headerf(&content, "Session-Expires", "%" PRIu32, attempt->session_expires_s);
	content_headerf(&content, "Min-SE", "%" PRIu32, attempt->min_session_expires_s);

	int err = dialog_send_offer(callee->dialog, METHOD_INVITE, attempt->max_forwards, &content);

	content_free(&content);
	attempt->sent_ms = clock_mono_ms();
	if (!attempt->progress_ms)
		send_progress(call, 183, NULL);
	if (err)
		pass_over_hop(call, REFUSAL(503, WARNING_NONE, "the INVITE could not be sent"));
}

static void try_hop(struct call *call)
{
	struct attempt *attempt = call->attempt;
	struct leg *callee = &call->legs[CALLEE];
	char from[NAME_ADDR_SIZE];
	struct dialog_target target = { .from = name_addr(from, call->context->config.service_uri),
					.to = attempt->to,
					.request_uri = attempt->request_uri,
					.route = attempt->route,
					.hop = attempt->hop,
					.hop_is_source = callee->peer == PEER_DIRECT };

	dialog_release(callee->dialog);
	callee->dialog = NULL;
	attempt->sent_ms = 0;
	if (dialog_prepare(&callee->dialog, call->context->stack, &target, &leg_dialog_handler,
			   callee) != 0) {
		release_refuse(call,
			       REFUSAL(480, WARNING_NONE, "the callee's contact is no SIP URI"),
			       NULL);
		return;
	}
	call_update_trace(call);
	recovery_save(call);
	call_when_stored(call, send_invite);
}

static const struct next_hop_list *hops_to_callee(const struct call *call)
{
	const struct config *config = &call->context->config;
	char domain[URI_SIZE];

	if (call->legs[CALLEE].peer == PEER_PARTNER) {
		const struct config_partner *partner =
			config_find_partner(config, uri_host(domain, call->legs[CALLEE].user));

		if (partner && partner->next_hop.count)
			return &partner->next_hop;
	}
	return &config->sip_core.next_hop;
}

int invite_hop_family(const struct call *call)
{
	struct hop_tries tries = { 0 };
	struct hop hop;

	return next_hops_pick(call->context->next_hops, hops_to_callee(call), &tries, &hop)
		       ? addr_family(&hop.addr)
		       : AF_UNSPEC;
}

static bool choose_hop(struct call *call)
{
	const struct config *config = &call->context->config;
	const struct next_hop_list *hops = hops_to_callee(call);
	struct attempt *attempt = call->attempt;
	const char *uri =
		next_hops_pick(call->context->next_hops, hops, &attempt->tries, &attempt->hop);

	return uri &&
	       text_replace(&attempt->route, hops == &config->sip_core.next_hop ? uri : NULL) == 0;
}

static void pass_over_hop(struct call *call, struct refusal if_last)
{
	if (call->legs[CALLEE].peer == PEER_DIRECT)
		release_refuse(call,
			       REFUSAL(480, WARNING_NONE, "the callee's device cannot be reached"),
			       NULL);
	else if (!call->attempt->reached_callee && choose_hop(call))
		try_hop(call);
	else
		release_refuse(call, if_last, NULL);
}

void invite_start(struct call *call)
{
	if (call->legs[CALLEE].peer == PEER_DIRECT)
		try_hop(call);
	else
		pass_over_hop(call, REFUSAL(503, WARNING_NONE, "no next hop has an address"));
}

static void report_hop(const struct call *call, const char *failure)
{
	if (call->legs[CALLEE].peer != PEER_DIRECT)
		next_hops_report(call->context->next_hops, &call->attempt->hop, failure);
}

static void on_silent_hop(struct call *call)
{
	report_hop(call, "no answer");
	pass_over_hop(call, REFUSAL(504, WARNING_NONE, "no next hop answers"));
}

/* RFC 4028 7.3 */
static bool retry_with_longer_session(struct call *call, const struct message *response)
{
	struct attempt *attempt = call->attempt;
	uint32_t least_s = message_session_expires(response).min_seconds;

	if (least_s <= attempt->session_expires_s || attempt->reached_callee ||
	    attempt->lengthenings++ == MAX_LENGTHENINGS)
		return false;
	attempt->session_expires_s = attempt->min_session_expires_s = least_s;
	try_hop(call);
	return true;
}

/* A redirection, challenge or demand is for us, and the caller could do nothing with it. */
static bool is_for_us(int status)
{
	return status < 400 || status == 401 || status == 407 || status == 408 || status == 420 ||
	       status == 421 || status == 422;
}

static void on_refusal(struct call *call, const struct message *response)
{
	bool partner = call->legs[CALLEE].peer == PEER_PARTNER;
	int status = message_status(response);

	if (status == 422 && retry_with_longer_session(call, response))
		return;
	if (status == 503 && !call->attempt->reached_callee)
		pass_over_hop(call, REFUSAL(503, WARNING_NONE, "every next hop answers 503"));
	else if (status == 503 || is_for_us(status))
		release_refuse(call,
			       REFUSAL(480, WARNING_NONE,
				       "the callee's side timed out, redirected, challenged or is "
				       "unavailable"),
			       NULL);
	else
		release_refuse(
			call,
			REFUSAL(status, (enum warning)message_warning_code(response),
				partner ? "the partner or its user refused" : "the callee refused"),
			response);
}

void invite_on_response(struct call *call, const struct message *response)
{
	struct attempt *attempt = call->attempt;
	int status = message_status(response);

	if (message_is_local(response) && status == 408) {
		on_silent_hop(call);
		return;
	}
	if (message_is_local(response)) {
		char reason[PROBE_REASON_SIZE];

		report_hop(call, probe_describe_failure(response, reason));
		pass_over_hop(call, REFUSAL(503, WARNING_NONE, "no next hop can be reached"));
		return;
	}
	if (attempt->sent_ms && status != 503)
		report_hop(call, NULL);
	attempt->sent_ms = 0;
	attempt->reached_callee |= status > 100 && status < 300;
	if (status >= 300) {
		on_refusal(call, response);
	} else if (status >= 200) {
		if (charging_vector(call, response))
			text_replace(&attempt->charging_vector, charging_vector(call, response));
		answer_on_callee_answer(call, response);
	} else if (status == 180 && call->state == CALL_INVITING) {
		call->state = CALL_RINGING;
		send_progress(call, 180, response);
	}
}

static int64_t hop_deadline(const struct call *call)
{
	if (call->state >= CALL_ANSWERED || !call->attempt->sent_ms ||
	    call->legs[CALLEE].peer == PEER_DIRECT)
		return NEVER;
	return call->attempt->sent_ms + call->context->config.sip.next_hop_timeout_ms;
}

static int64_t progress_time(const struct call *call)
{
	int64_t last_ms = call->attempt->progress_ms;

	return last_ms ? last_ms + PROGRESS_INTERVAL_T1 * call->context->config.sip.t1_ms : NEVER;
}

int64_t invite_advance(struct call *call, int64_t now_ms)
{
	int64_t ring_deadline =
		call->started_us / 1000 + call->context->config.private_call.ring_timeout_ms;

	if (now_ms >= ring_deadline)
		release_refuse(
			call,
			REFUSAL(480, WARNING_NONE, "no answer within private_call.ring_timeout_s"),
			NULL);
	else if (now_ms >= call->attempt->expires_ms)
		release_refuse(call, REFUSAL(487, WARNING_NONE, "the INVITE has expired"), NULL);
	else if (now_ms >= hop_deadline(call))
		on_silent_hop(call);
	else if (now_ms >= progress_time(call))
		send_progress(call, call->state == CALL_RINGING ? 180 : 183, NULL);
	return earlier(earlier(ring_deadline, call->attempt->expires_ms),
		       earlier(hop_deadline(call), progress_time(call)));
}

void invite_add_to_answer(const struct call *call, struct content *content)
{
	if (call->attempt)
		content_header(content, "P-Charging-Vector", call->attempt->charging_vector);
}
