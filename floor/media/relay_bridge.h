/*
 * The media thread's side of a bridge: who is attached, and the floor machine that they share.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_RELAY_BRIDGE_H
#define FLOOR_MEDIA_RELAY_BRIDGE_H

#include "floor/media/config.h"
#include "floor/media/shared.h"

struct bridge;
struct media_thread;
struct protection;
struct relay_bridge;
struct relay_endpoint;

/* On any thread; all the rest on `thread`. NULL when out of memory. */
struct relay_bridge *relay_bridge_new(struct media_thread *thread, struct bridge *handle,
				      const char *log_id, const struct floor_settings *settings,
				      struct bridge_shared **sharedp);
/* Once every endpoint is detached. */
struct bridge_counts relay_bridge_free(struct relay_bridge *bridge);

/* `holder` may be NULL. */
void relay_bridge_start(struct relay_bridge *bridge, const struct bridge_config *config,
			enum media_mode mode, struct relay_endpoint *holder, bool restored);

/* `config` and `protection` are as for relay_endpoint_configure. */
void relay_bridge_attach(struct relay_bridge *bridge, struct relay_endpoint *endpoint,
			 const char *label, const struct endpoint_config *config,
			 struct protection *protection);
void relay_bridge_detach(struct relay_bridge *bridge, struct relay_endpoint *endpoint);

/* The floor machine acts on any number of these updates together, at the next review. */
void relay_bridge_update(struct relay_bridge *bridge, const struct bridge_config *config);
void relay_bridge_update_endpoint(struct relay_bridge *bridge, struct relay_endpoint *endpoint,
				  const struct endpoint_config *config,
				  struct protection *protection);
void relay_bridge_review(struct relay_bridge *bridge);

enum floor_result relay_bridge_request_floor(struct relay_bridge *bridge,
					     struct relay_endpoint *endpoint);

#endif
