/* A bridge's handle: checks what is asked of it, and turns that into commands. */
#include "floor/media/bridge.h"

#include <errno.h>
#include <stdlib.h>

#include "floor/media/command_queue.h"
#include "floor/media/relay_bridge.h"
#include "lib/base/text.h"

static struct thread_slot *least_busy_thread(const struct media *media)
{
	struct thread_slot *best = media->threads;

	for (unsigned i = 1; i < media->thread_count; i++) {
		if (media->threads[i].bridges < best->bridges)
			best = &media->threads[i];
	}
	return best;
}

static struct bridge *handle_new(struct media *media, const struct bridge_params *params)
{
	static const struct bridge_events no_events;
	struct bridge *bridge = calloc(1, sizeof(*bridge));

	if (!bridge)
		return NULL;
	bridge->media = media;
	bridge->slot = least_busy_thread(media);
	bridge->events = params->events ? params->events : &no_events;
	bridge->owner = params->owner;
	text_copy(bridge->log_id, sizeof(bridge->log_id), params->log_id);
	bridge->close = malloc(sizeof(*bridge->close));
	if (bridge->close)
		bridge->relay = relay_bridge_new(bridge->slot->handle.thread, bridge,
						 bridge->log_id, &params->floor, &bridge->shared);
	if (!bridge->relay) {
		free(bridge->close);
		free(bridge);
		return NULL;
	}
	return bridge;
}

int bridge_open(struct bridge **bridgep, struct media *media, const struct bridge_params *params)
{
	if (!admission_add_bridge(&media->admission, params->emergency, params->restored))
		return ENOSPC;

	struct bridge *bridge = handle_new(media, params);

	if (!bridge) {
		admission_remove_bridge(&media->admission);
		return ENOMEM;
	}
	bridge->slot->bridges++;
	*bridgep = bridge;
	return 0;
}

int bridge_start(struct bridge *bridge, const struct bridge_start *start,
		 const struct bridge_config *config)
{
	if (bridge->started || (start->holder && start->holder->bridge != bridge))
		return EINVAL;

	struct bridge_command *command = malloc(sizeof(*command));

	if (!command)
		return ENOMEM;
	*command = (struct bridge_command){ .command = command_for(COMMAND_START, bridge, NULL),
					    .config = *config,
					    .mode = start->mode,
					    .restored = start->restored };
	if (start->holder)
		command->command.relay_endpoint = start->holder->relay;
	bridge->started = true;
	command_queue_add(bridge->media, &command->command);
	return 0;
}

int bridge_update(struct bridge *bridge, const struct bridge_config *config)
{
	if (!bridge->started)
		return 0;

	struct bridge_command *update = malloc(sizeof(*update));

	if (!update)
		return ENOMEM;
	*update = (struct bridge_command){ .command =
						   command_for(COMMAND_UPDATE_BRIDGE, bridge, NULL),
					   .config = *config };
	command_queue_add(bridge->media, &update->command);
	return 0;
}

static void on_confirmed(const struct media_command *command)
{
	const struct bridge *bridge = command->bridge;

	if (!bridge->closed && bridge->events->confirmed)
		bridge->events->confirmed(bridge->owner);
}

int bridge_confirm(struct bridge *bridge)
{
	struct media_command *confirm = malloc(sizeof(*confirm));

	if (!confirm)
		return ENOMEM;
	*confirm = command_for(COMMAND_CONFIRM, bridge, NULL);
	confirm->done = on_confirmed;
	command_queue_add(bridge->media, confirm);
	return 0;
}

/* The handle is still there: a holder is replaced before its close is done. */
void *bridge_floor_holder(const struct bridge *bridge)
{
	const struct endpoint *holder = bridge->shared->holder;

	return holder && holder->bridge == bridge ? holder->owner : NULL;
}

static void on_closed(const struct media_command *command)
{
	struct bridge *bridge = command->bridge;

	if (bridge->on_closed)
		bridge->on_closed(bridge->on_closed_argument, &command->result.bridge);
	free(bridge);
}

void bridge_close(struct bridge *bridge, bridge_closed_fn *closed, void *argument)
{
	struct media *media = bridge->media;

	bridge->closed = true;
	bridge->shared->closed = true;
	bridge->on_closed = closed;
	bridge->on_closed_argument = argument;
	bridge->slot->bridges--;
	admission_remove_bridge(&media->admission);
	*bridge->close = command_for(COMMAND_CLOSE_BRIDGE, bridge, NULL);
	bridge->close->done = on_closed;
	command_queue_begin_batch(media);
	while (!LIST_EMPTY(&bridge->endpoints))
		endpoint_detach(LIST_FIRST(&bridge->endpoints));
	command_queue_add(media, bridge->close);
	command_queue_end_batch(media);
}
