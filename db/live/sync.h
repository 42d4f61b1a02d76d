/* The barrier behind db_sync. */
#ifndef DB_LIVE_SYNC_H
#define DB_LIVE_SYNC_H

#include "db/live/journal.h"
#include "db/live/waiter.h"
#include "lib/base/mailbox.h"

struct sync {
	struct journal *journal;
	struct mailbox *mailbox;

	TAILQ_HEAD(, db_waiter) waiters;
	atomic_bool waiting; /* there are waiters */
	_Atomic uint64_t errors;

	struct mailbox_message message;
	atomic_bool posted;

	/* A writer that hangs in the kernel reports nothing, so time is kept by another thread. */
	pthread_t ticker;
	pthread_mutex_t lock;
	pthread_cond_t changed;
	bool started;
	bool ticking; /* under the lock */
	bool stopping;
};

int sync_start(struct sync *sync, struct journal *journal, struct mailbox *mailbox);
/* Forgets the waiters. The message may still be in the mailbox. */
void sync_stop(struct sync *sync);

/* See db_sync and db_sync_cancel. */
void sync_wait(struct sync *sync, struct db_waiter *waiter,
	       void (*done)(struct db_waiter *waiter, int err));
void sync_cancel(struct db_waiter *waiter);

/* The journal's progress callback, with the struct sync as its argument. */
void sync_progress(void *argument);

#endif
