/* Admits a MESSAGE outside any dialog, and hands it to the procedure for its kind. */
#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/access/sender.h"
#include "server/alert/internal.h"
#include "server/common/overload.h"
#include "server/common/tracing.h"

static bool is_alert_notification(const struct incoming_message *incoming)
{
	const struct mcptt_info *info = &incoming->bodies.info;

	return !incoming->binding &&
	       (info->alert_received || info->emergency_received ||
		(*info->calling_group_id && indication_is_set(indication_of(info))));
}

static bool is_alert_request(const struct incoming_message *incoming)
{
	return indication_is_set(indication_of(&incoming->bodies.info));
}

/* The first that fits takes the request, or refuses it. */
static const struct message_kind {
	bool (*fits)(const struct incoming_message *incoming);
	struct refusal (*take)(struct alerts *alerts, struct incoming_message *incoming);
} kinds[] = {
	{ is_alert_notification, alert_message_take_notification },
	{ is_alert_request, alert_message_take_request },
};

static struct refusal dispatch(struct alerts *alerts, struct incoming_message *incoming)
{
	for (size_t i = 0; i < ARRAY_LEN(kinds); i++) {
		if (kinds[i].fits(incoming))
			return kinds[i].take(alerts, incoming);
	}
	return REFUSAL(403, WARNING_NOT_ALLOWED,
		       "the MESSAGE is no emergency alert or cancellation");
}

/*
 * Overload refuses none, but each user has an allowance. A partner's group sends one MESSAGE for
 * each of its members here, so those count against the recipient, apart from the user's own.
 */
static bool is_within_rate(struct context *context, const struct incoming_message *incoming,
			   const struct identities *identities)
{
	const struct mcptt_info *info = &incoming->bodies.info;
	char key[2 * URI_SIZE];

	if (identities)
		text_copy(key, sizeof(key), identities->count ? identities->uri[0] : "");
	else if (is_alert_notification(incoming))
		text_format(key, sizeof(key), "to %s", info->request_uri);
	else
		text_format(key, sizeof(key), "from %s", info->calling_user_id);
	return overload_admits(context->overload, &context->config.overload, key,
			       info->alert == IND_TRUE ? CLASS_EMERGENCY : CLASS_IN_CALL,
			       clock_mono_us());
}

/* The originating participating function (TS 24.379 12.1.2.1). */
static struct refusal find_sender(struct context *context, struct incoming_message *incoming,
				  const struct identities *identities)
{
	const struct db_binding *binding = sender_find_binding(
		context, incoming->message, identities, incoming->bodies.info.client_id);

	if (!binding)
		return REFUSAL(404, WARNING_USER_UNKNOWN, "the sender has no binding");
	if (tracing_is_on(context, binding->mcptt_id))
		request_trace(incoming->request, binding->mcptt_id);
	incoming->binding = binding;
	return db_user_find(context->db, binding->mcptt_id, &incoming->profile) == 0
		       ? NO_REFUSAL
		       : REFUSAL_STORE_UNREADABLE;
}

/* `identities` is NULL for a partner. */
static struct refusal admit(struct context *context, struct incoming_message *incoming,
			    const struct identities *identities)
{
	struct refusal refusal = bodies_read(&incoming->bodies, incoming->message);

	if (!is_within_rate(context, incoming, identities))
		return REFUSAL(503, WARNING_NONE, "over overload.user_requests_per_s");
	if (request_keep(incoming->request) != 0) {
		incoming->request = NULL;
		return REFUSAL_NO_MEMORY;
	}
	if (!refusal.status)
		refusal = sender_check_request_uri(context, incoming->message);
	if (!refusal.status && !incoming->bodies.has_info)
		refusal = REFUSAL(415, WARNING_NONE, "the MESSAGE has no mcptt-info body");
	if (!refusal.status && identities)
		refusal = find_sender(context, incoming, identities);
	return refusal;
}

void alerts_take_message(struct alerts *alerts, struct request *request)
{
	struct context *context = alerts->context;
	struct incoming_message incoming = { .request = request,
					     .message = request_message(request) };
	bool from_partner = sender_is_partner(context, incoming.message);
	struct identities identities;
	struct refusal refusal;

	if (context->state == SERVER_STOPPING)
		refusal = REFUSAL_BUSY("the server is stopping");
	else if (!from_partner && !sender_identify(context, request, &identities, NULL))
		return;
	else if (!(refusal = admit(context, &incoming, from_partner ? NULL : &identities)).status)
		refusal = dispatch(alerts, &incoming);
	if (refusal.status && incoming.request)
		refusal_send(refusal, &context->config, incoming.request);
	bodies_free(&incoming.bodies);
}
