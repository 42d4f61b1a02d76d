#include "floor/media/command_queue.h"

struct media_command command_for(enum media_command_kind kind, struct bridge *bridge,
				 struct endpoint *endpoint)
{
	return (struct media_command){
		.kind = kind,
		.thread = bridge->slot->handle.thread,
		.relay_bridge = bridge->relay,
		.relay_endpoint = endpoint ? endpoint->relay : NULL,
		.bridge = bridge,
		.endpoint = endpoint,
	};
}

/*
 * Clearing up after a call is in no hurry, for the `closed` flags have stopped its media. Nor can
 * a later command concern what it names, so it does not matter if one overtakes it.
 */
static bool only_clears_up(const struct media_command *command)
{
	if (command->kind == COMMAND_DETACH)
		return command->endpoint->closed && command->bridge->closed;
	return command->kind == COMMAND_CLOSE_ENDPOINT || command->kind == COMMAND_CLOSE_BRIDGE;
}

/* Sends the thread its commands from the front of the queue, as one message. */
static void send_to(struct command_queue *queue, const struct thread_handle *handle)
{
	struct media_command *chain = NULL;
	struct media_command **end = &chain;
	struct media_command **at = &queue->first;
	struct media_command *last_kept = NULL;
	bool is_urgent = false;

	while (*at && !(*at)->after) {
		struct media_command *command = *at;

		if (command->thread != handle->thread) {
			last_kept = command;
			at = &command->next;
			continue;
		}
		is_urgent |= !only_clears_up(command);
		*at = command->next;
		*end = command;
		end = &command->next;
	}
	*end = NULL;
	if (*at)
		is_urgent = true; /* what is held back must not overtake it */
	else
		queue->last = last_kept;
	if (!chain)
		return;
	chain->message.deliver = is_urgent ? command_deliver : command_deliver_slowly;
	mailbox_post(is_urgent ? handle->mailbox : handle->slow_mailbox, &chain->message);
}

static void send_all(struct media *media)
{
	if (media->queue.open_batches > 0)
		return;
	for (unsigned i = 0; i < media->thread_count && media->queue.first; i++)
		send_to(&media->queue, &media->threads[i].handle);
}

void command_queue_add(struct media *media, struct media_command *command)
{
	struct command_queue *queue = &media->queue;

	command->next = NULL;
	if (queue->last)
		queue->last->next = command;
	else
		queue->first = command;
	queue->last = command;
	send_all(media);
}

void command_queue_begin_batch(struct media *media)
{
	media->queue.open_batches++;
}

void command_queue_end_batch(struct media *media)
{
	media->queue.open_batches--;
	send_all(media);
}

void command_queue_note_done(struct media *media, const struct media_command *command)
{
	for (struct media_command *at = media->queue.first; at; at = at->next) {
		if (at->after == command)
			at->after = NULL;
	}
	send_all(media);
}

void command_queue_run_rest(struct media *media)
{
	for (struct media_command *command = media->queue.first, *next; command; command = next) {
		next = command->next;
		command->next = NULL;
		command_run_chain(command);
	}
	media->queue = (struct command_queue){ 0 };
}
