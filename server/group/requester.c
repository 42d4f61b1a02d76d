#include "server/group/requester.h"

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "server/access/sender.h"
#include "server/common/overload.h"
#include "server/common/tracing.h"

static struct refusal check_rate(struct context *context, const char *sender)
{
	if (overload_admits(context->overload, &context->config.overload, sender, CLASS_AFFILIATION,
			    clock_mono_us()))
		return NO_REFUSAL;
	return REFUSAL(503, WARNING_NONE, "over overload.user_requests_per_s");
}

/* It sends two requests for each group that its user lists, so each group has an allowance. */
static struct refusal identify_partner(struct requester *requester)
{
	const struct mcptt_info *info = &requester->bodies.info;
	struct refusal refusal = sender_check_partner_of(requester->context, requester->message,
							 info->calling_user_id);
	char member[2 * URI_SIZE];

	text_copy(requester->mcptt_id, URI_SIZE, info->calling_user_id);
	text_format(member, sizeof(member), "%s %s", info->request_uri, info->calling_user_id);
	return refusal.status ? refusal : check_rate(requester->context, member);
}

static struct refusal identify_device(struct requester *requester,
				      const struct identities *identities)
{
	requester->binding = sender_find_binding(requester->context, requester->message, identities,
						 requester->bodies.info.client_id);
	if (!requester->binding)
		return REFUSAL(404, WARNING_USER_UNKNOWN, "the sender has no binding");
	text_copy(requester->mcptt_id, URI_SIZE, requester->binding->mcptt_id);
	return NO_REFUSAL;
}

bool requester_identify(struct requester *requester, struct context *context,
			struct request *request)
{
	const struct message *message = request_message(request);
	bool is_partner = sender_is_partner(context, message);
	struct identities identities = { 0 };
	struct refusal refusal = NO_REFUSAL;

	if (!is_partner && !sender_identify(context, request, &identities, NULL))
		return false;
	*requester =
		(struct requester){ .context = context, .request = request, .message = message };
	if (identities.count)
		refusal = check_rate(context, identities.uri[0]);
	if (!refusal.status)
		refusal = bodies_read(&requester->bodies, message);
	if (!refusal.status)
		refusal = is_partner ? identify_partner(requester)
				     : identify_device(requester, &identities);
	if (refusal.status)
		refusal_send(refusal, &context->config, request);
	if (refusal.status || request_keep(request) != 0) {
		bodies_free(&requester->bodies);
		return false;
	}
	requester->resource = *requester->bodies.info.request_uri
				      ? requester->bodies.info.request_uri
				      : requester->mcptt_id;
	if (tracing_is_on(context, requester->mcptt_id))
		request_trace(request, requester->mcptt_id);
	else if (tracing_is_on(context, requester->resource))
		request_trace(request, requester->resource);
	return true;
}
