#include "floor/media/command.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "floor/media/relay_bridge.h"
#include "floor/media/relay_endpoint.h"
#include "floor/media/thread.h"
#include "lib/base/util.h"

static struct media_command *command_of(struct mailbox_message *message)
{
	return CONTAINER_OF(message, struct media_command, message);
}

static void configure_endpoint(struct media_command *command)
{
	struct endpoint_command *own = CONTAINER_OF(command, struct endpoint_command, command);

	if (command->kind == COMMAND_ATTACH)
		relay_bridge_attach(command->relay_bridge, command->relay_endpoint, own->label,
				    &own->config, own->protection);
	else
		relay_bridge_update_endpoint(command->relay_bridge, command->relay_endpoint,
					     &own->config, own->protection);
	explicit_bzero(&own->config.keys, sizeof(own->config.keys));
}

static void configure_bridge(struct media_command *command)
{
	const struct bridge_command *own = CONTAINER_OF(command, struct bridge_command, command);

	if (command->kind == COMMAND_START)
		relay_bridge_start(command->relay_bridge, &own->config, own->mode,
				   command->relay_endpoint, own->restored);
	else
		relay_bridge_update(command->relay_bridge, &own->config);
}

/* One that was never attached has only its sockets. */
static void close_endpoint(struct media_command *command)
{
	if (command->relay_endpoint)
		command->result.endpoint = relay_endpoint_free(command->relay_endpoint);
	for (enum media_channel kind = 0; kind < MEDIA_CHANNELS; kind++) {
		if (command->fds[kind] >= 0)
			close(command->fds[kind]);
	}
}

static bool updates(const struct media_command *command, const struct relay_bridge *bridge)
{
	return command && command->relay_bridge == bridge &&
	       (command->kind == COMMAND_UPDATE_ENDPOINT || command->kind == COMMAND_UPDATE_BRIDGE);
}

static void run(struct media_command *command)
{
	struct relay_bridge *bridge = command->relay_bridge;
	bool is_last_update = updates(command, bridge) && !updates(command->next, bridge);

	switch (command->kind) {
	case COMMAND_ATTACH:
	case COMMAND_UPDATE_ENDPOINT:
		configure_endpoint(command);
		break;
	case COMMAND_REQUEST_FLOOR:
		command->result.floor = relay_bridge_request_floor(bridge, command->relay_endpoint);
		break;
	case COMMAND_DETACH:
		relay_bridge_detach(bridge, command->relay_endpoint);
		break;
	case COMMAND_CLOSE_ENDPOINT:
		close_endpoint(command);
		break;
	case COMMAND_START:
	case COMMAND_UPDATE_BRIDGE:
		configure_bridge(command);
		break;
	case COMMAND_CONFIRM:
		break;
	case COMMAND_CLOSE_BRIDGE:
		command->result.bridge = relay_bridge_free(bridge);
		break;
	}
	if (is_last_update)
		relay_bridge_review(bridge);
}

/* On the SIP thread. */
static void deliver_results(struct mailbox_message *message)
{
	for (struct media_command *command = command_of(message), *next; command; command = next) {
		next = command->next;
		command->done(command);
		free(command);
	}
}

void command_run_chain(struct media_command *first)
{
	struct mailbox *sip_mailbox = first->thread->context.sip_mailbox;
	struct media_command *results = NULL;
	struct media_command **end = &results;

	for (struct media_command *command = first, *next; command; command = next) {
		run(command);
		next = command->next;
		if (command->done) {
			*end = command;
			end = &command->next;
		} else {
			free(command);
		}
	}
	*end = NULL;
	if (!results)
		return;
	results->message.deliver = deliver_results;
	mailbox_post(sip_mailbox, &results->message);
}

void command_deliver(struct mailbox_message *message)
{
	command_run_chain(command_of(message));
}

/* The slow mailbox may have overtaken earlier commands, so the chain queues behind those. */
void command_deliver_slowly(struct mailbox_message *message)
{
	message->deliver = command_deliver;
	mailbox_post(command_of(message)->thread->mailbox, message);
}
