/*
 * The store: users (db/users.h), groups (db/groups.h) and live state (db/bindings.h,
 * db/emergencies.h, db/calls.h).
 *
 * Live state is held in memory and written behind by a thread of its own, so a change is seen at
 * once and never waits for a disk or a lock. Unless a comment says otherwise, every function is for
 * the thread that owns the mailbox, and identities are normalized (lib/base/uri.h).
 */
#ifndef DB_DB_H
#define DB_DB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "db/live/waiter.h"
#include "db/redis/settings.h"
#include "lib/base/buf.h"
#include "lib/base/mailbox.h"

struct db;

#define DB_DEFAULT_PATH "mcpttd.db"

/* Copied by db_open. */
struct db_settings {
	const char *path;
	const char *realm;                /* of the Digest hashes: the server's domain */
	const struct db_cluster *cluster; /* NULL keeps the live state in the SQLite file too */
};

/*
 * Creates or migrates the database, and loads the live state. A database that is newer, foreign,
 * corrupt or held by another daemon is left as it is, and `error` says what to do. In a cluster,
 * Redis refusing the password is an error too, but Redis being away is not.
 */
int db_open(struct db **dbp, const struct db_settings *settings, struct mailbox *mailbox,
	    struct buf *error);

/*
 * For --check: what db_open would refuse, apart from another daemon or a malformed record. Changes
 * nothing.
 */
int db_check(const char *path, struct buf *error);

/*
 * Writes what is waiting, if the store allows, and delivers the mailbox so that no message outlives
 * the store. Waiters that are left are not called. Not to be called while a message is delivered.
 */
void db_close(struct db *db);

/*
 * Calls `done` from the mailbox, never from here: with 0 once every change made so far is safe from
 * kill -9, with ETIMEDOUT after about DB_SYNC_TIMEOUT_MS, or with EIO without delay while the store
 * is known to be failing. After an error the changes stay in memory and are written later.
 * Waiters are called in order. One that is waiting already starts again. `done` may free it.
 */
void db_sync(struct db *db, struct db_waiter *waiter,
	     void (*done)(struct db_waiter *waiter, int err));
/* Does nothing to an idle waiter. */
void db_sync_cancel(struct db_waiter *waiter);

enum db_role {
	DB_ROLE_ACTIVE,      /* always, outside a cluster */
	DB_ROLE_TAKING_OVER, /* it has its address, and not yet the calls of that */
	DB_ROLE_STANDBY      /* it lacks the address, or another node has claimed it */
};

enum db_role db_role(const struct db *db);

struct db_stats {
	uint64_t users;
	uint64_t groups;
	uint64_t bindings; /* that are active */
	uint64_t dormant_bindings;
	uint64_t emergencies; /* users in the emergency state, or with an alert */
	uint64_t calls;       /* in a cluster, of all nodes */
	uint64_t unwritten;   /* records that wait for the writer */
	uint64_t commits;
	uint64_t write_errors;
	uint64_t read_errors;
	uint64_t sync_errors; /* waiters that were called with an error */
	uint64_t standby;     /* 1 while this node of a cluster does not have its address */
};

/*
 * Both are safe on any thread. Unhealthy: writes fail, the writer is stuck, or another node has
 * claimed the address that this one has.
 */
bool db_healthy(const struct db *db);
void db_get_stats(const struct db *db, struct db_stats *stats);

#endif
