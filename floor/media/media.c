/* The media plane as a whole: its threads, its capacity and its figures. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "floor/media/call.h"
#include "lib/base/clock.h"

#define HEARTBEAT_LATE_MS 5000

static int start_threads(struct media *media, unsigned count)
{
	int err = 0;

	media->threads = calloc(count, sizeof(*media->threads));
	if (!media->threads)
		return ENOMEM;
	for (; media->thread_count < count && !err; media->thread_count++)
		err = media_thread_start(&media->threads[media->thread_count], media->thread_count,
					 relay_read_audio);
	return err;
}

int media_new(struct media **mediap, const struct media_settings *settings, struct mailbox *mailbox)
{
	struct media *media = calloc(1, sizeof(*media));
	int err;

	if (!media)
		return ENOMEM;
	media->mailbox = mailbox;
	TAILQ_INIT(&media->waiters);
	if ((err = ports_init(&media->ports, settings)) != 0)
		goto fail;
	if (media->ports.pair_count < CALL_PAIRS || settings->threads == 0) {
		err = EINVAL;
		goto fail;
	}
	admission_set_quotas(media, settings);
	if ((err = crypto_init()) != 0 || (err = srtcp_table_new(&media->table)) != 0 ||
	    (err = start_threads(media, settings->threads)) != 0)
		goto fail;
	*mediap = media;
	return 0;
fail:
	media_free(media);
	return err;
}

void media_free(struct media *media)
{
	if (!media)
		return;
	for (unsigned i = 0; i < media->thread_count; i++)
		media_thread_stop(&media->threads[i]);
	while (!LIST_EMPTY(&media->closing))
		admission_give_back(LIST_FIRST(&media->closing));
	srtcp_table_free(media->table);
	ports_destroy(&media->ports);
	free(media->threads);
	free(media);
}

static unsigned least(unsigned a, unsigned b)
{
	return a < b ? a : b;
}

unsigned media_capacity(const struct media *media)
{
	unsigned by_ports =
		media->pair_quota.total / CALL_PAIRS * (unsigned)media->ports.pool_count;

	return least(least(by_ports, media->descriptors->shared / CALL_SOCKETS),
		     media->call_quota.total);
}

bool media_alive(const struct media *media)
{
	int64_t now_ms = clock_mono_ms();

	for (unsigned i = 0; i < media->thread_count; i++) {
		if (now_ms - media->threads[i].heartbeat_ms > HEARTBEAT_LATE_MS)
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
	memset(stats, 0, sizeof(*stats));
	stats->calls = media->calls;
	for (size_t i = 0; i < media->ports.pool_count; i++) {
		stats->ports_total += 2 * media->ports.pair_count;
		stats->ports_free += 2 * media->ports.pools[i].free_count;
	}
	for (unsigned i = 0; i < media->thread_count; i++) {
		const struct media_thread *thread = &media->threads[i];

		add_up(stats->floor_events, thread->floor_events, FLOOR_STAT_COUNT);
		add_up(stats->relayed, thread->relayed, MEDIA_CHANNELS);
		add_up(stats->dropped, thread->dropped, MEDIA_DROP_COUNT);
		histogram_merge(&stats->grant_time, &thread->grant_time);
	}
}
