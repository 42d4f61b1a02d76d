/*
 * Changes on their way from the mailbox's thread to a backend's. Only the last change to a key is
 * kept, so an outage of any length holds no more than the live state and the keys that the backend
 * may have stored.
 */
#ifndef DB_LIVE_JOURNAL_H
#define DB_LIVE_JOURNAL_H

#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "db/live/kinds.h"
#include "lib/base/table.h"

/* One version of a record. It owns nothing. */
struct record_data {
	enum kind kind;
	const char *key;
	const char *value; /* NULL: deleted */
	size_t len;
	int64_t version; /* about the wall time of the change; between nodes the highest wins */
};

struct record_change {
	struct table_entry entry;
	struct record_data data;
	bool unstored;    /* the backend has never had this key, so a deletion need not reach it */
	int64_t noted_ms; /* when it became a tombstone */
	char bytes[];
};

/* A copy of the record, or NULL. */
struct record_change *change_new(const struct record_data *data, bool unstored);
void change_free(struct record_change *change);

struct change_set {
	struct table kinds[KIND_COUNT];
};

/* Walks the set: pass NULL, then the last result, until NULL. */
struct record_change *change_set_next(const struct change_set *set,
				      const struct record_change *after);
void change_set_clear(struct change_set *set);

struct journal {
	pthread_mutex_t lock;
	struct change_set pending; /* under the lock */
	uint64_t last;             /* number of the last change; written under the lock */
	bool asleep;               /* under the lock: the backend wants waking for any change */
	atomic_bool woken;         /* and the backend has not looked yet */
	int wake_fd;

	struct change_set batch; /* the backend's: taken, and not yet committed */
	uint64_t batch_last;

	_Atomic uint64_t committed; /* number of the last change that is safe */
	_Atomic uint64_t pending_count;
	_Atomic uint64_t batch_count;
	_Atomic uint64_t commits;
	_Atomic uint64_t errors;
	_Atomic int64_t writing_since_ms; /* 0 between writes */
	atomic_bool failing;

	/* Called on the backend's thread after each write, whatever its result. */
	void (*progress)(void *argument);
	void *argument;
};

/* How long a backend lets changes gather while nobody waits for them. */
#define JOURNAL_GATHER_MS 10

int journal_init(struct journal *journal, void (*progress)(void *argument), void *argument);
void journal_destroy(struct journal *journal);

/* For the mailbox's thread. */
void journal_add(struct journal *journal, const struct record_data *data, bool unstored);
void journal_wake(struct journal *journal);

/* For any thread. */
bool journal_healthy(const struct journal *journal);

/*
 * For the backend's thread, which watches wake_fd. Moves what is pending into the batch, and
 * returns whether there is anything to commit. After false, the next change wakes the backend;
 * after true only journal_wake does, and the backend comes back within JOURNAL_GATHER_MS.
 */
bool journal_take(struct journal *journal);
void journal_clear_wake(struct journal *journal);
void journal_committed(struct journal *journal);
/* The batch is kept for the next try. `uncertain`: it may have been written all the same. */
void journal_failed(struct journal *journal, const char *reason, bool uncertain);

#endif
