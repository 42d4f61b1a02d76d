#include "server/call/relay/media.h"

#include <string.h>

#include "server/call/relay/sdp.h"
#include "server/leg/sdp/payload_types.h"

/* The bridge numbers each packet as its one listener does. */
static int configure(struct participant *party, const struct agreement *own,
		     const struct agreement *other)
{
	const struct call *call = party->call;
	struct endpoint_config config;

	participant_describe_endpoint(party, own, &config);
	payload_types_map(config.payload_types.inbound, own, other, config.end_to_end);
	for (size_t number = 0; number < MEDIA_PAYLOAD_TYPES; number++)
		config.payload_types.outbound[number] = (uint8_t)number;
	if (config.end_to_end && call->context->config.security.audio == PROTECTION_REQUIRED)
		memcpy(config.required_mki, relay_call_of(call)->pck_ids,
		       sizeof(config.required_mki));
	return participant_configure_endpoint(party, &config);
}

int relay_configure_media(struct call *call)
{
	struct relay_call *relay = relay_call_of(call);
	struct both_agreements agreed;
	int err = both_agreements_open(&agreed, &relay->caller);

	if (!err)
		err = configure(&relay->caller, &agreed.own, &agreed.other);
	if (!err)
		err = configure(&relay->callee, &agreed.other, &agreed.own);
	both_agreements_close(&agreed);
	return err;
}
