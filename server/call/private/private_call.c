#include "server/call/private/private_call.h"

#include <stdlib.h>
#include <string.h>

#include "server/call/emergency.h"
#include "server/call/initial_invite.h"
#include "server/call/private/cdr.h"
#include "server/call/private/emergency.h"
#include "server/call/private/setup.h"
#include "server/call/private/store.h"
#include "server/call/recovery.h"
#include "server/call/relay/events.h"
#include "server/call/relay/media.h"
#include "server/call/release.h"

static bool serves(const struct initial_invite *invite)
{
	const char *session_type = invite->bodies.info.session_type;

	return !*session_type || strcmp(session_type, PRIVATE_SESSION_TYPE) == 0;
}

static int64_t advance(struct call *call, int64_t now_ms)
{
	const struct config *config = &call->context->config;
	int64_t max_ms = config->private_call.max_duration_ms;
	int64_t next_ms = NEVER;

	if (call->state < CALL_ANSWERED) {
		next_ms = call->started_us / 1000 + config->private_call.ring_timeout_ms;
		if (now_ms >= next_ms)
			call_refuse(call,
				    REFUSAL(480, WARNING_NONE,
					    "no answer within private_call.ring_timeout_s"),
				    NULL);
	} else if (call->state == CALL_ESTABLISHED && max_ms) {
		next_ms = call->established_ms + max_ms;
		if (now_ms >= next_ms)
			call_release(call, ENDED_BY_SERVER, END_MAX_DURATION);
	}
	if (call->state == CALL_ESTABLISHED)
		next_ms = earlier(next_ms, call_emergency_advance(call, now_ms));
	relay_advance(call);
	return next_ms;
}

static void destroy(struct call *call)
{
	free(private_call_of(call)->organization);
	relay_destroy(call);
}

const struct call_ops private_call_ops = {
	.name = PRIVATE_SESSION_TYPE,
	.size = sizeof(struct private_call),
	.leg_handler = &relay_leg_handler,
	.serves = serves,
	.start = setup_start,
	.advance = advance,
	.remove = relay_remove,
	.destroy = destroy,
	.configure_media = relay_configure_media,
	.write = private_store_write,
	.load = private_store_load,
	.resume = call_resume,
	.describe = private_cdr_describe,
	.log_ended = private_cdr_ended,
	.on_emergency_ended = emergency_lower_calls_of,
	.tick = emergency_expire_pairs,
};
