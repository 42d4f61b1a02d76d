/* What a node asks of the lease on its address, and of the numbering of runs. */
#ifndef DB_REDIS_LEASE_STATE_H
#define DB_REDIS_LEASE_STATE_H

#include <stdint.h>

/* What this node wants of its address's lease. */
enum lease_mode {
	LEASE_STARTING, /* nothing, and no run either: it is starting */
	LEASE_STANDBY,  /* nothing: it does not have the address */
	LEASE_SEIZE,    /* the lease, whoever holds it: the address has just come */
	LEASE_QUEUE     /* the lease, once the node that took it from us lets go */
};

/*
 * An epoch is the time for which a mode stands. A change to a call has it as its version, so that
 * one which was held up is not written after another node has had the call.
 */
struct lease_state {
	int64_t epoch;
	enum lease_mode mode;
};

/* Redis gives out the numbers of runs (db/key_epoch.h). */
struct run_numbering {
	uint32_t first;      /* for a cluster that has had none */
	uint32_t last;       /* the highest that this node has heard of, or 0 */
	uint32_t max_behind; /* a run that is further behind a key's first cannot use the key */
	/* Called on the Redis thread with each new `last`, to keep it across a restart. */
	void (*save_last)(void *argument, uint32_t last);
	void *argument;
};

#endif
