#include "db/live/sync.h"

#include <errno.h>
#include <time.h>

#include "lib/base/clock.h"
#include "lib/base/util.h"
#include "lib/base/worker.h"

#define TICK_MS 20

static void post(struct sync *sync)
{
	if (!atomic_exchange(&sync->posted, true))
		mailbox_post(sync->mailbox, &sync->message);
}

void sync_progress(void *argument)
{
	struct sync *sync = argument;

	if (sync->waiting)
		post(sync);
}

static void *tick(void *argument)
{
	struct sync *sync = argument;

	pthread_mutex_lock(&sync->lock);
	while (!sync->stopping) {
		if (!sync->ticking) {
			pthread_cond_wait(&sync->changed, &sync->lock);
			continue;
		}
		pthread_mutex_unlock(&sync->lock);
		nanosleep(&(struct timespec){ .tv_nsec = TICK_MS * 1000000L }, NULL);
		pthread_mutex_lock(&sync->lock);
		sync->ticking = sync->waiting;
		if (sync->ticking)
			post(sync);
	}
	pthread_mutex_unlock(&sync->lock);
	return NULL;
}

static void start_ticking(struct sync *sync)
{
	pthread_mutex_lock(&sync->lock);
	if (!sync->ticking)
		pthread_cond_signal(&sync->changed);
	sync->ticking = true;
	pthread_mutex_unlock(&sync->lock);
}

/* EINPROGRESS while it should go on waiting. */
static int outcome(const struct sync *sync, const struct db_waiter *waiter, int64_t now_ms)
{
	if (!journal_healthy(sync->journal))
		return EIO;
	if (waiter->change <= sync->journal->committed)
		return 0;
	return now_ms >= waiter->deadline_ms ? ETIMEDOUT : EINPROGRESS;
}

static void release_waiters(struct mailbox_message *message)
{
	struct sync *sync = CONTAINER_OF(message, struct sync, message);
	int64_t now_ms = clock_mono_ms();
	struct db_waiter *waiter;
	int err;

	sync->posted = false;
	while ((waiter = TAILQ_FIRST(&sync->waiters)) &&
	       (err = outcome(sync, waiter, now_ms)) != EINPROGRESS) {
		sync_cancel(waiter);
		if (err)
			sync->errors++;
		waiter->done(waiter, err);
	}
}

void sync_wait(struct sync *sync, struct db_waiter *waiter,
	       void (*done)(struct db_waiter *waiter, int err))
{
	int64_t now_ms = clock_mono_ms();

	sync_cancel(waiter);
	waiter->sync = sync;
	waiter->done = done;
	waiter->change = sync->journal->last;
	waiter->deadline_ms = now_ms + DB_SYNC_TIMEOUT_MS;
	TAILQ_INSERT_TAIL(&sync->waiters, waiter, link);
	/* Set before the journal is read: either this thread sees a commit, or the writer posts. */
	sync->waiting = true;
	if (outcome(sync, waiter, now_ms) != EINPROGRESS) {
		post(sync);
		return;
	}
	journal_wake(sync->journal);
	start_ticking(sync);
}

void sync_cancel(struct db_waiter *waiter)
{
	struct sync *sync = waiter->sync;

	if (!sync)
		return;
	TAILQ_REMOVE(&sync->waiters, waiter, link);
	sync->waiting = !TAILQ_EMPTY(&sync->waiters);
	waiter->sync = NULL;
}

int sync_start(struct sync *sync, struct journal *journal, struct mailbox *mailbox)
{
	int err;

	sync->journal = journal;
	sync->mailbox = mailbox;
	TAILQ_INIT(&sync->waiters);
	sync->message.deliver = release_waiters;
	sync->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
	sync->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
	err = thread_start(&sync->ticker, "db-ticker", tick, sync);
	sync->started = err == 0;
	return err;
}

void sync_stop(struct sync *sync)
{
	while (!TAILQ_EMPTY(&sync->waiters))
		sync_cancel(TAILQ_FIRST(&sync->waiters));
	if (!sync->started)
		return;
	pthread_mutex_lock(&sync->lock);
	sync->stopping = true;
	pthread_cond_signal(&sync->changed);
	pthread_mutex_unlock(&sync->lock);
	pthread_join(sync->ticker, NULL);
	sync->started = false;
}
