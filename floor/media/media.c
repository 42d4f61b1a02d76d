/* The media plane as a whole: its threads, the events that they send, and its figures. */
#include "floor/media/media.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "floor/media/command_queue.h"
#include "floor/media/event.h"
#include "floor/media/receive.h"
#include "floor/media/srtcp_table.h"
#include "lib/base/clock.h"
#include "lib/base/util.h"
#include "lib/srtp/session.h"

#define HEARTBEAT_LATE_MS 5000

static void deliver_checkpoints(const struct media_event *event)
{
	const struct bridge *bridge = event->bridge;

	for (size_t i = 0; i < event->checkpoint_count; i++) {
		const struct checkpoint_entry *entry = &event->checkpoints[i];
		const struct endpoint *endpoint = entry->endpoint;

		if (!endpoint->closed && endpoint->events->checkpoint)
			endpoint->events->checkpoint(endpoint->owner, &entry->checkpoint);
	}
	if (!bridge->closed && bridge->events->checkpointed)
		bridge->events->checkpointed(bridge->owner);
}

static void deliver_event(struct mailbox_message *message)
{
	struct media_event *event = CONTAINER_OF(message, struct media_event, message);
	const struct bridge *bridge = event->bridge;
	const struct endpoint *endpoint = event->endpoint;

	switch (event->kind) {
	case MEDIA_EVENT_INACTIVE:
		if (!bridge->closed && bridge->events->inactive)
			bridge->events->inactive(bridge->owner);
		break;
	case MEDIA_EVENT_REVOKE_IGNORED:
		if (endpoint->bridge == bridge && endpoint->events->revoke_ignored)
			endpoint->events->revoke_ignored(endpoint->owner);
		break;
	case MEDIA_EVENT_CHECKPOINTS:
		deliver_checkpoints(event);
		break;
	}
	free(event);
}

static int start_threads(struct media *media, unsigned count, struct mailbox *mailbox)
{
	struct thread_context context = {
		.sip_mailbox = mailbox,
		.deliver_event = deliver_event,
		.read_audio = receive_audio,
		.own_ports = media->admission.ports.own,
	};
	int err = 0;

	if (count == 0)
		return EINVAL;
	media->threads = calloc(count, sizeof(*media->threads));
	if (!media->threads)
		return ENOMEM;
	for (; media->thread_count < count && !err; media->thread_count++)
		err = media_thread_start(&media->threads[media->thread_count].handle,
					 media->thread_count, &context);
	return err;
}

int media_new(struct media **mediap, const struct media_settings *settings, struct mailbox *mailbox)
{
	struct media *media = calloc(1, sizeof(*media));
	int err;

	if (!media)
		return ENOMEM;
	if ((err = admission_init(&media->admission, settings)) != 0 ||
	    (err = crypto_init()) != 0 || (err = srtcp_table_new(&media->srtcp_table)) != 0 ||
	    (err = start_threads(media, settings->threads, mailbox)) != 0) {
		media_free(media);
		return err;
	}
	*mediap = media;
	return 0;
}

void media_free(struct media *media)
{
	struct endpoint *endpoint;

	if (!media)
		return;
	for (unsigned i = 0; i < media->thread_count; i++)
		media_thread_stop(&media->threads[i].handle);
	command_queue_run_rest(media);
	/* Their close commands will come back when there is nowhere to return the ports to. */
	LIST_FOREACH (endpoint, &media->closing, link) {
		endpoint->media = NULL;
		admission_end_close(&media->admission, &endpoint->binding.local);
	}
	for (unsigned i = 0; i < media->thread_count; i++)
		media_thread_free(&media->threads[i].handle);
	srtcp_table_free(media->srtcp_table);
	admission_destroy(&media->admission);
	free(media->threads);
	free(media);
}

unsigned media_capacity(const struct media *media)
{
	return admission_capacity(&media->admission);
}

bool media_alive(const struct media *media)
{
	int64_t now_ms = clock_mono_ms();

	for (unsigned i = 0; i < media->thread_count; i++) {
		if (now_ms - media->threads[i].handle.shared->heartbeat_ms > HEARTBEAT_LATE_MS)
			return false;
	}
	return true;
}

static void add_up(uint64_t *totals, const tally_t *parts, size_t count)
{
	for (size_t i = 0; i < count; i++)
		totals[i] += parts[i];
}

void media_stats(const struct media *media, struct media_stats *stats)
{
	const struct ports *ports = &media->admission.ports;

	memset(stats, 0, sizeof(*stats));
	stats->calls = media->admission.bridges;
	for (size_t i = 0; i < ports->pool_count; i++) {
		stats->ports_total += 2 * ports->pair_count;
		stats->ports_free += 2 * ports->pools[i].free_count;
	}
	for (unsigned i = 0; i < media->thread_count; i++) {
		const struct thread_shared *thread = media->threads[i].handle.shared;

		add_up(stats->floor_events, thread->floor_events, FLOOR_STAT_COUNT);
		add_up(stats->relayed, thread->relayed, MEDIA_CHANNELS);
		add_up(stats->dropped, thread->dropped, MEDIA_DROP_COUNT);
		histogram_merge(&stats->grant_time, &thread->grant_time);
	}
}

void media_batch_begin(struct media *media)
{
	command_queue_begin_batch(media);
}

void media_batch_end(struct media *media)
{
	command_queue_end_batch(media);
}

void media_await_ports(struct media *media, struct media_waiter *waiter)
{
	admission_wait(&media->admission, waiter);
}

void media_stop_waiting(struct media *media, struct media_waiter *waiter)
{
	admission_stop_waiting(&media->admission, waiter);
}
