#include "server/call/media.h"

#include <errno.h>
#include <stdlib.h>

#include "server/call/release.h"
#include "server/call/store.h"

/* The controlling function releases a silent call (TS 24.379 6.3.8.2). */
static bool ends_when_silent(const struct call *call)
{
	return call->is_controlling &&
	       (!call->emergency.is_on || call->context->config.emergency.inactivity_ends_call);
}

static void on_inactive(void *owner)
{
	if (ends_when_silent(owner))
		call_release(owner, ENDED_BY_SERVER, END_INACTIVITY);
}

static void on_checkpointed(void *owner)
{
	call_save(owner);
}

static void on_confirmed(void *owner)
{
	struct call *call = owner;

	call->media.when_updated(call);
	call_advance(call);
}

static void on_ports_free(struct media_waiter *waiter)
{
	struct call *call = CONTAINER_OF(waiter, struct call, media.ports_waiter);

	call->media.when_ports_free(call);
	call_advance(call);
}

struct floor_settings call_floor_settings(const struct call *call)
{
	const struct config *config = &call->context->config;
	const struct config_floor *floor = &config->floor;

	return (struct floor_settings){
		.t1_ms = (uint32_t)floor->t1_ms,
		.t2_ms = (uint32_t)floor->t2_ms,
		.t3_ms = (uint32_t)floor->t3_ms,
		.t4_ms = (uint32_t)(call->floor_control ? floor->t4_ms
							: config->private_call.inactivity_ms),
		.t7_ms = (uint32_t)floor->t7_ms,
		.t8_ms = (uint32_t)floor->t8_ms,
		.t20_ms = (uint32_t)floor->t20_ms,
		.release_grace_ms = (uint32_t)floor->release_grace_ms,
		.override_grace_ms = (uint32_t)config->emergency.override_grace_ms,
		.c7 = floor->c7,
		.c8 = floor->c8,
		.c20 = floor->c20,
		.preempt_priority = floor->preempt_priority,
		.omit_indicator_in_deny_and_revoke = floor->omit_indicator_in_deny_and_revoke,
	};
}

static bool may_use_reserve(const struct call *call)
{
	return call->emergency.is_on || call->emergency.priority;
}

int call_open_bridge(struct call *call, const struct floor_settings *floor)
{
	static const struct bridge_events events = {
		.inactive = on_inactive,
		.checkpointed = on_checkpointed,
		.confirmed = on_confirmed,
	};
	bool is_restored = call->established_ms != 0;
	struct bridge_params params = { .log_id = call->id,
					.emergency = may_use_reserve(call) || is_restored,
					.restored = is_restored,
					.floor = *floor,
					.events = &events,
					.owner = call };

	return bridge_open(&call->media.bridge, call->context->media, &params);
}

/* Those from `first` up to `end`, which may be NULL. `retry` is as for call_media_open. */
static int open_endpoints(struct participant *first, const struct participant *end,
			  void (*retry)(struct call *call))
{
	struct call *call = first->call;
	struct endpoint_request request = {
		.bridge = call->media.bridge,
		.floor_ports = call->floor_control,
		.emergency = may_use_reserve(call),
		.may_wait = retry != NULL,
		.learn_addresses = call->context->config.media.learn_addresses,
	};

	for (const struct participant *each = first; each != end; each = TAILQ_NEXT(each, in_call))
		request.count++;

	struct endpoint_params *params = calloc(request.count, sizeof(*params));
	struct endpoint **endpoints = calloc(request.count, sizeof(struct endpoint *));
	int err = ENOMEM;
	size_t i = 0;

	if (params && endpoints) {
		for (struct participant *each = first; each != end;
		     each = TAILQ_NEXT(each, in_call))
			params[i++] = leg_endpoint_params(each->leg);
		request.params = params;
		err = endpoint_open(endpoints, call->context->media, &request);
	}
	for (i = 0; !err && i < request.count; i++)
		leg_set_endpoint(params[i].owner, endpoints[i]);
	free(params);
	free(endpoints);
	if (err == EAGAIN) {
		call->media.when_ports_free = retry;
		call->media.ports_waiter.ready = on_ports_free;
		media_await_ports(call->context->media, &call->media.ports_waiter);
	}
	return err;
}

int participant_open_ports(struct participant *participant, void (*retry)(struct call *call))
{
	return open_endpoints(participant, TAILQ_NEXT(participant, in_call), retry);
}

int call_media_open(struct call *call, void (*retry)(struct call *call))
{
	struct floor_settings floor = call_floor_settings(call);
	int err = call_open_bridge(call, &floor);

	if (err)
		return err;
	err = open_endpoints(TAILQ_FIRST(&call->participants), NULL, retry);
	if (err) {
		bridge_close(call->media.bridge, NULL, NULL);
		call->media.bridge = NULL;
	}
	return err;
}

struct refusal call_media_refusal(int err)
{
	/* Not REFUSAL_BUSY: a core that held off would keep emergencies from the reserve. */
	if (err == ENOSPC)
		return REFUSAL(503, WARNING_NONE,
			       "out of media ports, or at private_call.max_calls");
	if (err == EMFILE || err == ENFILE)
		return REFUSAL(503, WARNING_NONE, "out of file descriptors");
	return REFUSAL(503, WARNING_NONE, "media ports cannot be opened");
}

static enum media_mode mode_of(const struct call *call)
{
	if (!call->floor_control)
		return MEDIA_DUPLEX;
	return call->is_controlling ? MEDIA_ARBITRATE : MEDIA_FORWARD;
}

static struct bridge_config bridge_config_of(const struct call *call)
{
	const struct config_media *config = &call->context->config.media;

	return (struct bridge_config){
		.emergency = call->emergency.is_on,
		.imminent_peril = call->emergency.in_peril,
		.inactivity = ends_when_silent(call),
		.traced = call->traced,
		.dscp = (uint8_t)(call->emergency.priority ? config->emergency_dscp : config->dscp),
	};
}

static void end_batch(struct call *call, int err)
{
	media_batch_end(call->context->media);
	if (err)
		call_release(call, ENDED_BY_SERVER, END_NO_RESOURCES);
}

void call_media_start(struct call *call, const struct participant *holder)
{
	struct bridge_start start = { .mode = mode_of(call), .restored = call->restores != 0 };
	struct bridge_config config = bridge_config_of(call);

	if (!call->media.bridge)
		return;
	call->media.started = true;
	media_batch_begin(call->context->media);

	int err = call->ops->configure_media(call);

	/* Only now, since a group call closes an endpoint that cannot be configured. */
	if (holder && start.mode == MEDIA_ARBITRATE)
		start.holder = holder->leg->media.endpoint;
	end_batch(call, err ? err : bridge_start(call->media.bridge, &start, &config));
}

void call_media_update_then(struct call *call, struct participant *requester,
			    void (*next)(struct call *call))
{
	struct bridge_config config = bridge_config_of(call);

	if (!call->media.started || !call->media.bridge)
		return;
	media_batch_begin(call->context->media);

	int err = call->ops->configure_media(call);

	if (!err)
		err = bridge_update(call->media.bridge, &config);
	if (!err && requester)
		err = leg_request_floor(requester->leg);
	if (!err && next) {
		call->media.when_updated = next;
		err = bridge_confirm(call->media.bridge);
	}
	end_batch(call, err);
}

void call_media_update(struct call *call)
{
	call_media_update_then(call, NULL, NULL);
}

void call_media_update_bridge(struct call *call)
{
	struct bridge_config config = bridge_config_of(call);

	if (call->media.started && call->media.bridge && bridge_update(call->media.bridge, &config))
		call_release(call, ENDED_BY_SERVER, END_NO_RESOURCES);
}

const struct leg *call_media_floor_holder(const struct call *call)
{
	return call->media.bridge ? bridge_floor_holder(call->media.bridge) : NULL;
}
