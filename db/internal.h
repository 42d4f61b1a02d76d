/* What the files of db/ share. */
#ifndef DB_INTERNAL_H
#define DB_INTERNAL_H

#include "db/calls.h"
#include "db/db.h"
#include "lib/base/deadlines.h"
#include "db/live/record.h"
#include "db/live/sync.h"

struct db {
	struct mailbox *mailbox;
	char *realm;
	bool closing;
	uint32_t run; /* 0 until it has a number */

	struct table records[KIND_COUNT];
	_Atomic uint64_t record_counts[KIND_COUNT]; /* for other threads */
	struct table bindings_by_public_id;
	struct table bindings_by_user;
	struct table bindings_by_etag;
	struct deadlines binding_deadlines;
	TAILQ_HEAD(, binding_record) dormant_bindings;
	_Atomic uint64_t active_binding_count;
	_Atomic uint64_t dormant_binding_count;
	struct table calls_by_user;
	void (*emergency_changed)(void *argument, const char *user, bool in_emergency);
	void *emergency_argument;

	struct journal journal;
	struct sync sync;

	struct file *file;
	struct sqlite_writer *writer; /* one of these two keeps the live state */
	struct cluster *cluster;

	struct user_reader *reader;
	struct user_jobs *user_jobs;
};

/* db/calls.c, for a cluster. A call is our own if this node serves it. */
bool calls_is_own(const struct record *parties);
/* Offers a stored call, unless it is our own already. With no handler it is deleted instead. */
bool calls_take_stored(struct db *db, const struct record_data *call,
		       const struct db_call_handler *handler);
void calls_store_own_again(struct db *db);
/* Leaves them in the store. Returns how many there were. */
size_t calls_drop_own(struct db *db, const struct db_call_handler *handler);
void calls_forget_others(struct db *db);

/* db/emergencies.c. record_apply, for another node's change: it tells the watcher. */
int emergencies_apply(struct db *db, const struct record_data *data);

/* db/key_epoch.c. A node may be this many runs older than a key that it uses. */
#define RUNS_BEHIND_MAX 128
/* A number for the first run of a new store. */
uint32_t runs_first(void);
/* Numbers this run, on a machine that stands alone. */
void runs_begin(struct db *db);

/* db/users.c. Opens the connection on which the mailbox's thread looks users up. */
int user_reader_open(struct user_reader **readerp, struct file *file, struct buf *error);
void user_reader_close(struct user_reader *reader);
/* Safe on any thread. */
uint64_t user_reader_errors(const struct user_reader *reader);
void users_warn_of_other_realm(struct db *db);

/*
 * db/users_jobs.c. Starting also finishes a change of users that a crash interrupted.
 * *jobsp is set even after a failure, and must be db->user_jobs.
 */
int user_jobs_start(struct user_jobs **jobsp, struct db *db, struct buf *error);
/* Runs the jobs that wait. Their results are in the mailbox afterwards. */
void user_jobs_stop(struct user_jobs *jobs);
void user_jobs_free(struct user_jobs *jobs);
/* Safe on any thread. */
uint64_t user_jobs_user_count(const struct user_jobs *jobs);

#endif
