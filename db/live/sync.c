#include "db/live/sync.h"

#include <errno.h>
#include <time.h>

#include "db/internal.h"
#include "lib/base/clock.h"
#include "lib/base/worker.h"

#define TICK_MS 20

static void post(struct db *db)
{
	if (!atomic_exchange(&db->sync.posted, true))
		mailbox_post(db->mailbox, &db->sync.message);
}

void sync_progress(struct journal *journal)
{
	struct db *db = CONTAINER_OF(journal, struct db, journal);

	if (db->sync.waiting)
		post(db);
}

static void *tick(void *argument)
{
	struct db *db = argument;
	struct sync *sync = &db->sync;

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
			post(db);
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
static int outcome(const struct db *db, const struct db_waiter *waiter, int64_t now_ms)
{
	if (!journal_healthy(&db->journal))
		return EIO;
	if (waiter->change <= db->journal.committed)
		return 0;
	return now_ms >= waiter->deadline_ms ? ETIMEDOUT : EINPROGRESS;
}

static void release_waiters(struct mailbox_message *message)
{
	struct db *db = CONTAINER_OF(message, struct db, sync.message);
	int64_t now_ms = clock_mono_ms();
	struct db_waiter *waiter;
	int err;

	db->sync.posted = false;
	while ((waiter = TAILQ_FIRST(&db->sync.waiters)) &&
	       (err = outcome(db, waiter, now_ms)) != EINPROGRESS) {
		db_sync_cancel(waiter);
		if (err)
			db->sync.errors++;
		waiter->done(waiter, err);
	}
}

void db_sync(struct db *db, struct db_waiter *waiter,
	     void (*done)(struct db_waiter *waiter, int err))
{
	int64_t now_ms = clock_mono_ms();

	db_sync_cancel(waiter);
	waiter->db = db;
	waiter->done = done;
	waiter->change = db->journal.last;
	waiter->deadline_ms = now_ms + DB_SYNC_TIMEOUT_MS;
	TAILQ_INSERT_TAIL(&db->sync.waiters, waiter, link);
	/* Set before the journal is read: either this thread sees a commit, or the writer posts. */
	db->sync.waiting = true;
	if (outcome(db, waiter, now_ms) != EINPROGRESS) {
		post(db);
		return;
	}
	journal_wake(&db->journal);
	start_ticking(&db->sync);
}

void db_sync_cancel(struct db_waiter *waiter)
{
	struct sync *sync;

	if (!waiter->db)
		return;
	sync = &waiter->db->sync;
	TAILQ_REMOVE(&sync->waiters, waiter, link);
	sync->waiting = !TAILQ_EMPTY(&sync->waiters);
	waiter->db = NULL;
}

int sync_start(struct db *db)
{
	struct sync *sync = &db->sync;
	int err;

	TAILQ_INIT(&sync->waiters);
	sync->message.deliver = release_waiters;
	sync->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
	sync->changed = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
	err = thread_start(&sync->ticker, "db-ticker", tick, db);
	sync->started = err == 0;
	return err;
}

void sync_stop(struct db *db)
{
	struct sync *sync = &db->sync;

	while (!TAILQ_EMPTY(&sync->waiters))
		db_sync_cancel(TAILQ_FIRST(&sync->waiters));
	if (!sync->started)
		return;
	pthread_mutex_lock(&sync->lock);
	sync->stopping = true;
	pthread_cond_signal(&sync->changed);
	pthread_mutex_unlock(&sync->lock);
	pthread_join(sync->ticker, NULL);
	sync->started = false;
}
