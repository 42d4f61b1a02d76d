/*
 * The subscriptions that nodes serve as notifiers. All nodes hold them, so that a standby has those
 * of the address that it takes over. What is returned is the store's, and is valid until the next
 * change to that record or the return to the event loop.
 */
#ifndef DB_SUBSCRIPTIONS_H
#define DB_SUBSCRIPTIONS_H

#include "db/db.h"
#include "lib/base/pairs.h"

struct db_subscription {
	const char *id;
	const char *address; /* cluster.address of the node that serves it, or "" */
	int64_t expires_ms;  /* wall clock */
	struct pairs state;
};

/* Adds or replaces, copying everything. Returns 0 or ENOMEM. */
int db_subscription_put(struct db *db, const struct db_subscription *subscription);
/* Does nothing if there is none. In a cluster it loses to a change that it had not heard of. */
void db_subscription_delete(struct db *db, const char *id);
/* Pass NULL, then the last result, until NULL. Take the next before changing the current one. */
const struct db_subscription *db_subscription_next(struct db *db,
						   const struct db_subscription *after);

#endif
