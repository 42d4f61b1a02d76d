#include "floor/media/relay_bridge.h"

#include <stdlib.h>
#include <utlist.h>

#include "floor/media/deadlines.h"
#include "floor/media/floor_output.h"
#include "floor/media/receive.h"
#include "floor/media/relay_endpoint.h"
#include "lib/base/text.h"

/* Audio that still waits in a socket must not be taken for silence. */
static void read_waiting_audio(const struct relay_bridge *bridge)
{
	struct relay_endpoint *endpoint;

	if (bridge->floor.holder) {
		receive_waiting_audio(endpoint_of_member(bridge->floor.holder));
		return;
	}
	CDL_FOREACH (bridge->endpoints, endpoint)
		receive_waiting_audio(endpoint);
}

static void on_timer(UNUSED struct ev_loop *loop, ev_timer *timer, UNUSED int events)
{
	struct relay_bridge *bridge = CONTAINER_OF(timer, struct relay_bridge, timer);
	int64_t now_ms = bridge->thread->now_ms;

	if (bridge->shared.closed)
		return;
	if (bridge->deadlines.silence_ends_ms <= now_ms ||
	    floor_awaits_audio(&bridge->floor, now_ms))
		read_waiting_audio(bridge);
	floor_tick(&bridge->floor, now_ms);
	deadlines_expire(bridge);
}

struct relay_bridge *relay_bridge_new(struct media_thread *thread, struct bridge *handle,
				      const char *log_id, const struct floor_settings *settings,
				      struct bridge_shared **sharedp)
{
	struct relay_bridge *bridge = calloc(1, sizeof(*bridge));

	if (!bridge)
		return NULL;
	bridge->thread = thread;
	bridge->handle = handle;
	text_copy(bridge->log_id, sizeof(bridge->log_id), log_id);
	floor_init(&bridge->floor, settings, &bridge_floor_output);
	deadlines_init(bridge);
	ev_init(&bridge->timer, on_timer);
	/* After floor messages, which may make it needless. */
	ev_set_priority(&bridge->timer, EV_MINPRI);
	*sharedp = &bridge->shared;
	return bridge;
}

struct bridge_counts relay_bridge_free(struct relay_bridge *bridge)
{
	struct bridge_counts counts = { bridge->talk_bursts, bridge->dropped };

	ev_timer_stop(bridge->thread->loop, &bridge->timer);
	free(bridge);
	return counts;
}

void relay_bridge_update(struct relay_bridge *bridge, const struct bridge_config *config)
{
	struct relay_endpoint *endpoint;

	bridge->config = *config;
	CDL_FOREACH (bridge->endpoints, endpoint)
		relay_endpoint_set_dscp(endpoint, config->dscp);
	deadlines_watch_silence(bridge);
}

static struct floor_user user_of(const struct relay_endpoint *endpoint,
				 const struct endpoint_config *config)
{
	struct floor_user user = config->user;

	if (endpoint->channels[MEDIA_FLOOR].fd < 0 || !addr_is_set(&config->remote[MEDIA_FLOOR]))
		user.no_floor_control = true;
	return user;
}

void relay_bridge_update_endpoint(struct relay_bridge *bridge, struct relay_endpoint *endpoint,
				  const struct endpoint_config *config,
				  struct protection *protection)
{
	struct floor_user user = user_of(endpoint, config);

	relay_endpoint_configure(endpoint, config, protection);
	floor_set_user(&bridge->floor, &endpoint->member, &user);
}

/* In the modes that do not arbitrate, the floor has members but never starts. */
void relay_bridge_review(struct relay_bridge *bridge)
{
	struct floor_mode mode = { .emergency = bridge->config.emergency,
				   .imminent_peril = bridge->config.imminent_peril,
				   .inactivity = bridge->config.inactivity };

	floor_update(&bridge->floor, mode, bridge->thread->now_ms);
	deadlines_refresh(bridge);
}

void relay_bridge_start(struct relay_bridge *bridge, const struct bridge_config *config,
			enum media_mode mode, struct relay_endpoint *holder, bool restored)
{
	struct relay_endpoint *endpoint;

	bridge->mode = mode;
	bridge->started = true;
	relay_bridge_update(bridge, config);
	relay_bridge_review(bridge);
	if (mode == MEDIA_ARBITRATE)
		(restored ? floor_restore : floor_start)(
			&bridge->floor, holder ? &holder->member : NULL, bridge->thread->now_ms);
	CDL_FOREACH (bridge->endpoints, endpoint)
		receive_start(endpoint);
	deadlines_refresh(bridge);
}

void relay_bridge_attach(struct relay_bridge *bridge, struct relay_endpoint *endpoint,
			 const char *label, const struct endpoint_config *config,
			 struct protection *protection)
{
	struct floor_user user = user_of(endpoint, config);

	endpoint->bridge = bridge;
	endpoint->label = label;
	endpoint->last_talker = 0;
	CDL_APPEND(bridge->endpoints, endpoint);
	/* What waits was meant for another call. */
	if (endpoint->was_detached)
		receive_discard(endpoint);
	relay_endpoint_configure(endpoint, config, protection);
	relay_endpoint_set_dscp(endpoint, bridge->config.dscp);
	floor_join(&bridge->floor, &endpoint->member, &user, endpoint->mcptt_id,
		   endpoint->floor_sequence, bridge->thread->now_ms);
	if (endpoint->was_detached && endpoint->checkpoint_due)
		deadlines_want_checkpoint(endpoint);
	if (bridge->started)
		receive_start(endpoint);
	deadlines_refresh(bridge);
}

void relay_bridge_detach(struct relay_bridge *bridge, struct relay_endpoint *endpoint)
{
	bridge->is_ending = bridge->shared.closed;
	if (bridge->started)
		receive_stop(endpoint);
	floor_leave(&bridge->floor, &endpoint->member, bridge->thread->now_ms);
	if (bridge->next_to_checkpoint == endpoint)
		bridge->next_to_checkpoint = endpoint->next != endpoint ? endpoint->next : NULL;
	CDL_DELETE(bridge->endpoints, endpoint);
	endpoint->bridge = NULL;
	endpoint->was_detached = true;
	deadlines_refresh(bridge);
}

enum floor_result relay_bridge_request_floor(struct relay_bridge *bridge,
					     struct relay_endpoint *endpoint)
{
	if (!bridge->started || bridge->mode != MEDIA_ARBITRATE)
		return FLOOR_RESULT_DENIED;

	enum floor_result result =
		floor_upgrade(&bridge->floor, &endpoint->member, bridge->thread->now_ms);

	deadlines_refresh(bridge);
	return result;
}
