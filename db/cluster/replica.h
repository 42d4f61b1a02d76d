/*
 * This node's copy of the shared records. Of two versions of a record the higher wins, here as in
 * Redis, and a deletion is a version too. So changes may arrive late, twice or out of order, and a
 * record that Redis has no trace of is one that Redis lost. Private to db/cluster.
 */
#ifndef DB_CLUSTER_REPLICA_H
#define DB_CLUSTER_REPLICA_H

#include "db/live/record.h"

struct replica {
	struct records *records;
	uint32_t round; /* of catching up */
	int64_t forget_before;
	enum kind sweep_kind; /* the next */
	uint64_t repaired;
	uint64_t forgotten;
};

/* `is_echo`: this node wrote them, so an outdated one is no sign that Redis lacks the newer. */
void replica_merge(struct replica *replica, const struct buf *encoded, bool is_echo);

/*
 * `forget_before` is 0, unless this node was away for so long that Redis has forgotten deletions
 * that it missed. Then a record that Redis lacks, and whose version is lower, is taken as deleted.
 */
void replica_begin_catch_up(struct replica *replica, int64_t forget_before);
/* One short step. Gives Redis the records that it lacked, and returns true when all are done. */
bool replica_sweep(struct replica *replica);

/* The calls of other nodes stop counting. */
void replica_evict_others_calls(struct replica *replica);

#endif
