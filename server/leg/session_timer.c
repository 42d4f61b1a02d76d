/* Session timers (RFC 4028), each leg its own. A peer that does not use them gets none. */
#include "lib/base/clock.h"
#include "server/leg/leg_private.h"

static struct session_policy policy_of(const struct config *config)
{
	return (struct session_policy){
		.interval_s = (uint32_t)(config->sip.session_expires_ms / 1000),
		.min_interval_s = (uint32_t)(config->sip.min_session_expires_ms / 1000),
	};
}

struct refusal session_check_request(const struct config *config, const struct message *request)
{
	struct session_policy policy = policy_of(config);

	if (session_timer_refuses(&policy, request))
		return REFUSAL(422, WARNING_NONE,
			       "Session-Expires is below sip.min_session_expires_s");
	return NO_REFUSAL;
}

void session_take_request(struct leg *leg, const struct message *request)
{
	struct session_policy policy = policy_of(&leg->context->config);

	leg->allows_update |= message_allows_update(request);
	session_timer_take_request(&leg->session_timer, &policy, request, clock_mono_ms());
}

void session_take_response(struct leg *leg, const struct message *response)
{
	struct session_policy policy = policy_of(&leg->context->config);

	leg->allows_update |= message_allows_update(response);
	session_timer_take_response(&leg->session_timer, &policy, response, clock_mono_ms());
}
