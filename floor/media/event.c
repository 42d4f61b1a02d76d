#include "floor/media/event.h"

#include <stdlib.h>
#include <utlist.h>

#include "floor/media/protection.h"
#include "floor/media/relay_state.h"

static struct media_event *event_new(enum media_event_kind kind, size_t checkpoint_count)
{
	struct media_event *event =
		calloc(1, sizeof(*event) + checkpoint_count * sizeof(*event->checkpoints));

	if (event)
		event->kind = kind;
	return event;
}

static void post(const struct relay_bridge *bridge, struct media_event *event)
{
	const struct thread_context *context = &bridge->thread->context;

	event->bridge = bridge->handle;
	event->message.deliver = context->deliver_event;
	mailbox_post(context->sip_mailbox, &event->message);
}

void event_send_inactive(const struct relay_bridge *bridge)
{
	struct media_event *event = event_new(MEDIA_EVENT_INACTIVE, 0);

	if (event)
		post(bridge, event);
}

void event_send_revoke_ignored(const struct relay_endpoint *endpoint)
{
	struct media_event *event = event_new(MEDIA_EVENT_REVOKE_IGNORED, 0);

	if (!event)
		return;
	event->endpoint = endpoint->handle;
	post(endpoint->bridge, event);
}

static struct endpoint_checkpoint checkpoint_of(const struct relay_endpoint *endpoint)
{
	struct endpoint_checkpoint checkpoint = {
		.received = protection_checkpoint(endpoint->protection),
		.floor_sequence = endpoint->floor_sequence,
		.restores = endpoint->restores,
	};

	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++)
		checkpoint.peer[kind] = endpoint->learning.channels[kind].checkpoint;
	return checkpoint;
}

bool event_send_checkpoints(struct relay_bridge *bridge, size_t limit)
{
	struct relay_endpoint *endpoint;
	size_t due = 0;

	CDL_FOREACH (bridge->endpoints, endpoint)
		due += endpoint->checkpoint_due;
	if (due == 0)
		return true;

	size_t count = due < limit ? due : limit;
	struct media_event *event = event_new(MEDIA_EVENT_CHECKPOINTS, count);

	if (!event)
		return false;
	endpoint = bridge->next_to_checkpoint ? bridge->next_to_checkpoint : bridge->endpoints;
	for (; event->checkpoint_count < count; endpoint = endpoint->next) {
		if (endpoint->checkpoint_due)
			event->checkpoints[event->checkpoint_count++] =
				(struct checkpoint_entry){ endpoint->handle,
							   checkpoint_of(endpoint) };
		endpoint->checkpoint_due = false;
	}
	bridge->next_to_checkpoint = endpoint;
	post(bridge, event);
	return count == due;
}
