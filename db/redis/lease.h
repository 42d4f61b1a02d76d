/*
 * The lease on this node's address, the numbers of runs, and the writes that the lease guards.
 * Private to db/redis.
 */
#ifndef DB_REDIS_LEASE_H
#define DB_REDIS_LEASE_H

#include "db/redis/catch_up.h"
#include "db/redis/lease_state.h"

struct lease {
	struct redis_session *session;
	struct catch_up *catch_up;
	struct journal *journal;

	pthread_mutex_t lock;
	struct lease_state wanted; /* under the lock */

	struct lease_state state;
	uint32_t term;          /* the run in which it was taken; 0 if it is not ours */
	bool is_lost;           /* and the next state is awaited */
	bool calls_in_doubt;    /* the stored calls may differ from those in memory */
	bool calls_adopted;     /* in this epoch, with or without the lease */
	bool heartbeat_refused; /* Redis took not even the last heartbeat */
	int64_t next_heartbeat_ms;
	int64_t heard_ms; /* the last heartbeat, by the clock of Redis */

	uint32_t run;
	struct run_numbering runs;
};

void lease_init(struct lease *lease, struct catch_up *catch_up, struct journal *journal,
		const struct run_numbering *runs);

/* These two are safe on any thread. */
void lease_request(struct lease *lease, struct lease_state state);
struct lease_state lease_requested(struct lease *lease);

/* After each connection. */
void lease_connected(struct lease *lease);
void lease_heartbeat_now(struct lease *lease);
/* Follows the requested state, and sends a heartbeat when it is time. */
bool lease_maintain(struct lease *lease);
/* Writes the journal's batch, apart from calls that are not ours to write, if Redis takes it. */
bool lease_write_batch(struct lease *lease);

#endif
