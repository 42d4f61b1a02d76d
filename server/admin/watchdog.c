#include "server/admin/watchdog.h"

#include <systemd/sd-daemon.h>
#include <time.h>

#include "lib/base/clock.h"
#include "lib/base/worker.h"

#define PINGS_PER_PERIOD 3

int64_t watchdog_interval_ms(void)
{
	uint64_t period_us = 0;

	if (sd_watchdog_enabled(0, &period_us) <= 0)
		return 0;
	return (int64_t)(period_us / 1000 / PINGS_PER_PERIOD) + 1;
}

static bool is_stopped_by(struct watchdog_feeder *feeder, int64_t deadline_ms)
{
	struct timespec deadline = { deadline_ms / 1000, deadline_ms % 1000 * 1000000 };

	return sem_clockwait(&feeder->stop, CLOCK_MONOTONIC, &deadline) == 0;
}

static void *feed(void *argument)
{
	struct watchdog_feeder *feeder = argument;

	do
		sd_notify(0, "WATCHDOG=1");
	while (!is_stopped_by(feeder, clock_mono_ms() + feeder->interval_ms) &&
	       clock_mono_ms() < feeder->until_ms);
	return NULL;
}

void watchdog_feeder_start(struct watchdog_feeder *feeder, int64_t limit_ms)
{
	feeder->interval_ms = watchdog_interval_ms();
	feeder->until_ms = clock_mono_ms() + limit_ms;
	feeder->started = feeder->interval_ms && sem_init(&feeder->stop, 0, 0) == 0 &&
			  thread_start(&feeder->thread, "watchdog", feed, feeder) == 0;
}

void watchdog_feeder_stop(struct watchdog_feeder *feeder)
{
	if (!feeder->started)
		return;
	sem_post(&feeder->stop);
	pthread_join(feeder->thread, NULL);
	sem_destroy(&feeder->stop);
	feeder->started = false;
}
