/*
 * Emergency state (TS 24.379 4.6.2), of local and partner users alike. What is returned is the
 * store's, and is valid until the next change or the return to the event loop. A put adds or
 * replaces, copies everything, and returns 0, EINVAL or ENOMEM. Times are wall-clock milliseconds.
 */
#ifndef DB_EMERGENCIES_H
#define DB_EMERGENCIES_H

#include "db/db.h"

struct db_emergency {
	const char *user;
	const char *peer;
	int64_t since_ms;
	bool alert;      /* an alert is outstanding */
	bool alert_only; /* the emergency itself was cancelled, and its alert was not */
};

int db_emergency_put(struct db *db, const struct db_emergency *emergency);
/* False if there was none. */
bool db_emergency_delete(struct db *db, const char *user);
const struct db_emergency *db_emergency_find(struct db *db, const char *user);
/* Pass NULL, then the last result, until NULL. Take the next before deleting the current one. */
const struct db_emergency *db_emergency_next(struct db *db, const struct db_emergency *after);

/*
 * Only in a cluster: `changed` is called, from the mailbox, after another node has put a user into
 * the emergency state or ended it. It may change the store.
 */
void db_emergencies_watch(struct db *db,
			  void (*changed)(void *argument, const char *user, bool in_emergency),
			  void *argument);

/* The in-progress emergency of two users, which may outlive their call. */
struct db_pair {
	const char *started_by;
	const char *peer;
	int64_t since_ms;
};

/* The order of the two users does not matter. */
int db_pair_put(struct db *db, const struct db_pair *pair);
bool db_pair_delete(struct db *db, const char *one, const char *other);
const struct db_pair *db_pair_find(struct db *db, const char *one, const char *other);
const struct db_pair *db_pair_next(struct db *db, const struct db_pair *after);

#endif
