/*
 * Makes, configures and frees the media thread's side of an endpoint. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_RELAY_ENDPOINT_H
#define FLOOR_MEDIA_RELAY_ENDPOINT_H

#include "floor/media/checkpoint.h"
#include "floor/media/config.h"
#include "floor/media/shared.h"

struct protection;
struct relay_endpoint;

struct relay_endpoint_params {
	struct endpoint *handle;
	const int *fds; /* for each channel, or -1; they stay the caller's to close */
	int family;
	bool learns_addresses;
	uint32_t own_ssrc;
	uint32_t restores;
	const struct endpoint_checkpoint *checkpoint;
};

/* On any thread. NULL when out of memory. */
struct relay_endpoint *relay_endpoint_new(const struct relay_endpoint_params *params,
					  struct endpoint_shared **sharedp);
/* For one that is not attached. */
struct endpoint_counts relay_endpoint_free(struct relay_endpoint *endpoint);

/* For one that is attached. It takes over `protection`, which is NULL but for its first key. */
void relay_endpoint_configure(struct relay_endpoint *endpoint, const struct endpoint_config *config,
			      struct protection *protection);
void relay_endpoint_set_dscp(struct relay_endpoint *endpoint, uint8_t dscp);

#endif
