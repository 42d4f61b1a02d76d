/*
 * Feeds the service manager's watchdog while no event loop runs: during a start, which may have a
 * million users to load, and on the way to an upgrade. The loop's own pings are in admin.c.
 */
#ifndef SERVER_ADMIN_WATCHDOG_H
#define SERVER_ADMIN_WATCHDOG_H

#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdint.h>

/* All zero is idle. */
struct watchdog_feeder {
	pthread_t thread;
	bool started;
	sem_t stop;
	int64_t interval_ms;
	int64_t until_ms;
};

/* How often to send WATCHDOG=1, or 0 if nobody expects it. */
int64_t watchdog_interval_ms(void);

/* Pings from a thread, but only for limit_ms, so that a start that hangs is still killed. */
void watchdog_feeder_start(struct watchdog_feeder *feeder, int64_t limit_ms);
void watchdog_feeder_stop(struct watchdog_feeder *feeder);

#endif
