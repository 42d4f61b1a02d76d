/*
 * A node of a cluster, on the mailbox's thread. Calls belong to an address, and a node serves them
 * while it has that address. Who has it is keepalived's decision; a lease in Redis only makes sure
 * that of two nodes that both believe so, the earlier lets go.
 */
#ifndef DB_CLUSTER_CLUSTER_H
#define DB_CLUSTER_CLUSTER_H

#include "db/live/record.h"
#include "db/redis/lease_state.h"
#include "db/redis/settings.h"
#include "lib/base/mailbox.h"

struct cluster;

/* The records and the mailbox must outlast the cluster. The rest is copied. */
struct cluster_setup {
	const struct db_cluster *settings;
	const char *domain;
	struct records *records;
	struct mailbox *mailbox;
	struct run_numbering runs;
};

/*
 * Loads what Redis holds. Redis being away is no error. After a failure *clusterp may be set all
 * the same, and then needs cluster_stop and cluster_free.
 */
int cluster_start(struct cluster **clusterp, const struct cluster_setup *setup, struct buf *error);

/* What becomes of this node's calls as its lease comes and goes. */
struct cluster_call_handler {
	/* The lease is ours, and Redis may lack some of them. */
	void (*store_again)(void *argument);
	/* A record that Redis has, stale if neither adopted nor served. True for one more call. */
	bool (*take_stored)(void *argument, const struct record_data *call, bool adopt);
	/* Follows the last of them. */
	void (*all_taken)(void *argument);
	/* The lease is gone. Returns how many there were. */
	size_t (*drop_all)(void *argument);
	void *argument;
};

/* Starts to follow the address. Returns how many calls were adopted at once. */
size_t cluster_serve(struct cluster *cluster, const struct cluster_call_handler *handler);

/* The steps of closing, in order. Each takes NULL. After the first, events are ignored. */
void cluster_begin_stop(struct cluster *cluster);
/* Makes a last try to write what is left. A message may still be in the mailbox. */
void cluster_stop(struct cluster *cluster);
void cluster_free(struct cluster *cluster);

const char *cluster_address(const struct cluster *cluster);
/* The version for a change to a call: see struct lease_state. */
int64_t cluster_lease_epoch(const struct cluster *cluster);
/* 0 until it has a number. */
uint32_t cluster_run(const struct cluster *cluster);
/* Whether it holds the lease, and has been offered the calls of its address. */
bool cluster_has_adopted(const struct cluster *cluster);

/* These two are safe on any thread. Deposed: another node has claimed our address. */
bool cluster_is_standby(const struct cluster *cluster);
bool cluster_is_deposed(const struct cluster *cluster);

#endif
