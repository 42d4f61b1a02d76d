/*
 * The store's handle, and what the files directly in db/ ask of each other. Only db.c writes the
 * handle, and no sub-folder sees it.
 */
#ifndef DB_INTERNAL_H
#define DB_INTERNAL_H

#include "db/bindings.h"
#include "db/live/record.h"
#include "db/live/sync.h"

struct db {
	struct mailbox *mailbox;
	char *realm;

	struct records records;
	struct journal journal;
	struct sync sync;

	struct file *file;
	struct sqlite_writer *writer; /* one of these two keeps the live state */
	struct cluster *cluster;

	struct user_reader *reader;
	struct user_jobs *user_jobs;
};

/* The module of each kind defines its type, and db.c gathers them. */
#define DECLARE_RECORD_TYPE(kind, name) extern const struct record_type name##_type;
RECORD_KINDS(DECLARE_RECORD_TYPE)
extern const struct record_type *const record_types[KIND_COUNT];

/* db/bindings.c. Expired ones count until they are deleted. Safe on any thread. */
uint64_t bindings_count(const struct db *db, enum db_binding_state state);

/* db/key_epoch.c. Numbers this run, on a machine that stands alone. */
void runs_begin(struct db *db);
/* In a cluster Redis does that, from these. */
struct run_numbering runs_numbering(struct file *file);
/* 0 until it has a number. */
uint32_t runs_current(const struct db *db);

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
/* Both are safe on any thread. */
uint64_t user_jobs_user_count(const struct user_jobs *jobs);
uint64_t user_jobs_group_count(const struct user_jobs *jobs);
/* For the mailbox's thread. */
const struct group_set *user_jobs_groups(const struct user_jobs *jobs);

#endif
