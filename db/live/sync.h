/* The barrier behind db_sync. */
#ifndef DB_LIVE_SYNC_H
#define DB_LIVE_SYNC_H

#include "db/db.h"
#include "db/live/journal.h"

struct sync {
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

int sync_start(struct db *db);
/* Forgets the waiters. The message may still be in the mailbox. */
void sync_stop(struct db *db);

/* The journal's progress callback. */
void sync_progress(struct journal *journal);

#endif
