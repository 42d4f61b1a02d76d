/* An endpoint's handle: checks what is asked of it, and turns that into commands. */
#include "floor/media/endpoint.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "floor/media/command_queue.h"
#include "floor/media/protection.h"
#include "floor/media/relay_endpoint.h"
#include "lib/base/hash.h"

static struct endpoint *handle_new(struct media *media, const struct endpoint_request *request,
				   const struct endpoint_params *params)
{
	static const struct endpoint_events no_events;
	const struct thread_slot *slot = request->bridge ? request->bridge->slot : media->threads;
	struct endpoint *endpoint = malloc(sizeof(*endpoint));
	struct media_command *close = malloc(sizeof(*close));

	if (!endpoint || !close) {
		free(endpoint);
		free(close);
		return NULL;
	}
	*endpoint = (struct endpoint){
		.media = media,
		.learns_addresses = request->learn_addresses,
		.events = params->events ? params->events : &no_events,
		.owner = params->owner,
		.thread = slot->handle.thread,
		.close = close,
	};
	return endpoint;
}

int endpoint_open(struct endpoint *endpoints[], struct media *media,
		  const struct endpoint_request *request)
{
	struct port_binding *bindings = calloc(request->count, sizeof(*bindings));
	size_t made = 0;
	int err = ENOMEM;

	while (made < request->count &&
	       (endpoints[made] = handle_new(media, request, &request->params[made])))
		made++;
	if (bindings && made == request->count)
		err = admission_bind(&media->admission, request, bindings);
	for (size_t i = 0; i < made; i++) {
		if (!err) {
			endpoints[i]->binding = bindings[i];
			continue;
		}
		free(endpoints[i]->close);
		free(endpoints[i]);
		endpoints[i] = NULL;
	}
	free(bindings);
	return err;
}

const struct media_local *endpoint_local(const struct endpoint *endpoint)
{
	return &endpoint->binding.local;
}

void endpoint_drop_floor_port(struct endpoint *endpoint)
{
	if (!endpoint->relay)
		admission_unbind(&endpoint->media->admission, &endpoint->binding, MEDIA_FLOOR);
}

static bool is_payload_map(const uint8_t map[MEDIA_PAYLOAD_TYPES])
{
	for (size_t i = 0; i < MEDIA_PAYLOAD_TYPES; i++) {
		if (map[i] >= MEDIA_PAYLOAD_TYPES && map[i] != MEDIA_NO_PAYLOAD_TYPE)
			return false;
	}
	return true;
}

static bool is_valid(const struct endpoint_config *config)
{
	return protection_keys_valid(&config->keys) &&
	       is_payload_map(config->payload_types.inbound) &&
	       is_payload_map(config->payload_types.outbound);
}

/* All that a media thread will need is allocated here, where a failure can be returned. */
static struct endpoint_command *configure_command(enum media_command_kind kind,
						  struct endpoint *endpoint, struct bridge *bridge,
						  const struct endpoint_config *config)
{
	struct endpoint_command *command = malloc(sizeof(*command));
	struct protection *protection = NULL;

	if (!command)
		return NULL;
	if (!endpoint->has_protection && protection_wanted(&config->keys)) {
		if (protection_new(&protection, endpoint->media->srtcp_table, &endpoint->received,
				   endpoint->restored) != 0) {
			free(command);
			return NULL;
		}
		endpoint->has_protection = true;
	}
	*command = (struct endpoint_command){ .command = command_for(kind, bridge, endpoint),
					      .config = *config,
					      .protection = protection };
	return command;
}

/* From what a restored call has too, so that it keeps its SSRCs. */
static uint32_t choose_ssrc(const struct endpoint *endpoint, const char *log_id, unsigned number)
{
	uint64_t seed = hash_bytes(addr_port(&endpoint->binding.local.rtp), log_id, strlen(log_id));

	return (uint32_t)hash_number(seed, number) | 1;
}

static bool make_relay(struct endpoint *endpoint, const struct bridge *bridge,
		       const struct attach_params *attach)
{
	static const struct endpoint_checkpoint none;
	struct relay_endpoint_params params = {
		.handle = endpoint,
		.fds = endpoint->binding.fds,
		.family = addr_family(&endpoint->binding.local.rtp),
		.learns_addresses = endpoint->learns_addresses,
		.own_ssrc = choose_ssrc(endpoint, bridge->log_id, attach->number),
		.restores = attach->restores,
		.checkpoint = attach->checkpoint ? attach->checkpoint : &none,
	};

	endpoint->restored = attach->restores > 0;
	endpoint->received = params.checkpoint->received;
	endpoint->relay = relay_endpoint_new(&params, &endpoint->shared);
	return endpoint->relay != NULL;
}

int endpoint_attach(struct endpoint *endpoint, struct bridge *bridge,
		    const struct attach_params *params, const struct endpoint_config *config)
{
	if (endpoint->bridge)
		return EBUSY;
	if (!is_valid(config))
		return EINVAL;

	struct media_command *detach = malloc(sizeof(*detach));
	struct endpoint_command *attach = NULL;

	if (detach && (endpoint->relay || make_relay(endpoint, bridge, params)))
		attach = configure_command(COMMAND_ATTACH, endpoint, bridge, config);
	if (!attach) {
		free(detach);
		return ENOMEM;
	}
	attach->label = params->label;
	if (attach->command.thread != endpoint->thread)
		attach->command.after = endpoint->last_detach;
	endpoint->thread = attach->command.thread;
	endpoint->detach = detach;
	endpoint->bridge = bridge;
	LIST_INSERT_HEAD(&bridge->endpoints, endpoint, link);
	command_queue_add(endpoint->media, &attach->command);
	return 0;
}

int endpoint_update(struct endpoint *endpoint, const struct endpoint_config *config)
{
	if (!endpoint->bridge)
		return 0;
	if (!is_valid(config))
		return EINVAL;

	struct endpoint_command *update =
		configure_command(COMMAND_UPDATE_ENDPOINT, endpoint, endpoint->bridge, config);

	if (!update)
		return ENOMEM;
	command_queue_add(endpoint->media, &update->command);
	return 0;
}

static void on_floor_requested(const struct media_command *command)
{
	const struct endpoint *endpoint = command->endpoint;

	if (endpoint->bridge == command->bridge && endpoint->events->request_result)
		endpoint->events->request_result(endpoint->owner, command->result.floor);
}

int endpoint_request_floor(struct endpoint *endpoint)
{
	if (!endpoint->bridge)
		return EINVAL;

	struct media_command *request = malloc(sizeof(*request));

	if (!request)
		return ENOMEM;
	*request = command_for(COMMAND_REQUEST_FLOOR, endpoint->bridge, endpoint);
	request->done = on_floor_requested;
	command_queue_add(endpoint->media, request);
	return 0;
}

static void on_detached(const struct media_command *command)
{
	struct endpoint *endpoint = command->endpoint;

	if (endpoint->last_detach == command)
		endpoint->last_detach = NULL;
	if (endpoint->media)
		command_queue_note_done(endpoint->media, command);
}

void endpoint_detach(struct endpoint *endpoint)
{
	struct media_command *detach = endpoint->detach;

	if (!endpoint->bridge)
		return;
	*detach = command_for(COMMAND_DETACH, endpoint->bridge, endpoint);
	detach->done = on_detached;
	LIST_REMOVE(endpoint, link);
	endpoint->bridge = NULL;
	endpoint->detach = NULL;
	endpoint->last_detach = detach;
	command_queue_add(endpoint->media, detach);
}

struct endpoint_counts endpoint_counts(const struct endpoint *endpoint)
{
	return endpoint->shared ? endpoint_shared_counts(endpoint->shared)
				: (struct endpoint_counts){ 0 };
}

static void on_closed(const struct media_command *command)
{
	struct endpoint *endpoint = command->endpoint;

	if (endpoint->media) {
		LIST_REMOVE(endpoint, link);
		admission_end_close(&endpoint->media->admission, &endpoint->binding.local);
	}
	if (endpoint->on_closed)
		endpoint->on_closed(endpoint->on_closed_argument, &command->result.endpoint);
	free(endpoint);
}

void endpoint_close(struct endpoint *endpoint, endpoint_closed_fn *closed, void *argument)
{
	struct media *media = endpoint->media;

	endpoint->closed = true;
	endpoint->on_closed = closed;
	endpoint->on_closed_argument = argument;
	if (endpoint->shared)
		endpoint->shared->closed = true;
	*endpoint->close = (struct media_command){ .kind = COMMAND_CLOSE_ENDPOINT,
						   .thread = endpoint->thread,
						   .relay_endpoint = endpoint->relay,
						   .endpoint = endpoint,
						   .done = on_closed };
	memcpy(endpoint->close->fds, endpoint->binding.fds, sizeof(endpoint->close->fds));
	command_queue_begin_batch(media);
	endpoint_detach(endpoint);
	LIST_INSERT_HEAD(&media->closing, endpoint, link);
	admission_begin_close(&media->admission);
	command_queue_add(media, endpoint->close);
	command_queue_end_batch(media);
}
