/*
 * A node of a cluster, on the mailbox's thread. Calls belong to an address, and a node serves them
 * while it has that address. Who has it is keepalived's decision; a lease in Redis only makes sure
 * that of two nodes that both believe so, the earlier lets go.
 */
#ifndef DB_CLUSTER_CLUSTER_H
#define DB_CLUSTER_CLUSTER_H

#include "db/calls.h"
#include "db/cluster/address.h"
#include "db/cluster/replica.h"
#include "db/redis/client.h"

struct cluster {
	struct db *db;
	char address[ADDR_TEXT_SIZE];
	struct db_call_handler handler; /* once calls can be served */

	struct address_watch *watch;
	uint64_t address_changes;
	struct lease_state lease;
	atomic_bool standby;
	atomic_bool deposed;

	struct replica replica;
	struct repl_event_queue events;
	struct redis_client *client;

	int64_t ready_epoch;
	struct buf refusal;
	size_t adopted;
};

/* Sets db->cluster, and loads what Redis holds. Redis being away is no error. */
int cluster_start(struct db *db, const struct db_cluster *settings, struct buf *error);
/* db_calls_restore. */
size_t cluster_serve(struct cluster *cluster, const struct db_call_handler *handler);
/* Makes a last try to write what is left. A message may still be in the mailbox. */
void cluster_stop(struct cluster *cluster);
void cluster_free(struct cluster *cluster);

#endif
