#include "floor/media/relay_endpoint.h"

#include <stdlib.h>

#include "floor/media/floor_output.h"
#include "floor/media/learning.h"
#include "floor/media/protection.h"
#include "lib/base/text.h"

/* Each run since the checkpoint may have passed the next step without storing it. */
#define SEQUENCE_SKIP (4 * FLOOR_SEQUENCE_STEP)

struct relay_endpoint *relay_endpoint_new(const struct relay_endpoint_params *params,
					  struct endpoint_shared **sharedp)
{
	const struct endpoint_checkpoint *stored = params->checkpoint;
	struct relay_endpoint *endpoint = calloc(1, sizeof(*endpoint));

	if (!endpoint)
		return NULL;
	endpoint->handle = params->handle;
	endpoint->family = params->family;
	endpoint->learns_addresses = params->learns_addresses;
	endpoint->own_ssrc = params->own_ssrc;
	endpoint->restores = params->restores;
	endpoint->floor_sequence =
		(uint16_t)(stored->floor_sequence +
			   SEQUENCE_SKIP * (params->restores - stored->restores));
	/* A record may keep one count of restores for all of a call's endpoints. */
	endpoint->checkpoint_due = params->restores > 0;
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		endpoint->channels[kind] =
			(struct channel){ .fd = params->fds[kind], .kind = kind };
	learning_restore(endpoint, stored->peer);
	*sharedp = &endpoint->shared;
	return endpoint;
}

struct endpoint_counts relay_endpoint_free(struct relay_endpoint *endpoint)
{
	struct endpoint_counts counts = endpoint_shared_counts(&endpoint->shared);

	protection_free(endpoint->protection);
	free(endpoint);
	return counts;
}

void relay_endpoint_configure(struct relay_endpoint *endpoint, const struct endpoint_config *config,
			      struct protection *protection)
{
	endpoint->may_send = config->may_send;
	endpoint->may_receive = config->may_receive;
	endpoint->end_to_end = config->end_to_end;
	endpoint->required_mki[0] = config->required_mki[0];
	endpoint->required_mki[1] = config->required_mki[1];
	endpoint->payload_types = config->payload_types;
	endpoint->clock_rate = config->clock_rate;
	endpoint->send_ssrc = config->send_ssrc ? config->send_ssrc : endpoint->own_ssrc;
	endpoint->expect_ssrc = config->expect_ssrc;
	if (endpoint->audio_ssrc == 0)
		endpoint->audio_ssrc = ~endpoint->own_ssrc;
	text_copy(endpoint->mcptt_id, sizeof(endpoint->mcptt_id), config->mcptt_id);
	if (protection)
		endpoint->protection = protection;
	if (endpoint->protection)
		protection_set_keys(endpoint->protection, &config->keys);
	learning_apply(endpoint, config);
}

void relay_endpoint_set_dscp(struct relay_endpoint *endpoint, uint8_t dscp)
{
	if (dscp == endpoint->dscp)
		return;
	endpoint->dscp = dscp;
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		channel_set_dscp(&endpoint->channels[kind], endpoint->family, dscp);
}
