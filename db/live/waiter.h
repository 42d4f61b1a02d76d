/* One wait for the store: see db_sync. */
#ifndef DB_LIVE_WAITER_H
#define DB_LIVE_WAITER_H

#include <stdint.h>
#include <sys/queue.h>

/* Long enough for a busy disk, and short of the 500 ms after which a peer repeats its request. */
#define DB_SYNC_TIMEOUT_MS 400

/* Embedded in its owner. All zero is idle; the members are the store's. */
struct db_waiter {
	TAILQ_ENTRY(db_waiter) link;
	struct sync *sync;
	void (*done)(struct db_waiter *waiter, int err);
	uint64_t change;
	int64_t deadline_ms;
};

#endif
