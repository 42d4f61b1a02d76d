/*
 * Watches whether this machine has an address, which keepalived may add or remove at any time.
 * Private to db/cluster.
 */
#ifndef DB_CLUSTER_ADDRESS_H
#define DB_CLUSTER_ADDRESS_H

#include "db/redis/events.h"
#include "lib/base/addr.h"

struct address_watch;

/* Notifies the queue after each change. */
int address_watch_start(struct address_watch **watchp, const struct addr *address,
			struct repl_event_queue *queue);
void address_watch_stop(struct address_watch *watch);

/*
 * How many times the address has come or gone: odd while it is here. A count, because a loss must
 * be noticed even if the address is back already.
 */
uint64_t address_watch_changes(const struct address_watch *watch);

#endif
