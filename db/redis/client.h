/* The Redis backend of the live state: a thread that alone waits for Redis. */
#ifndef DB_REDIS_CLIENT_H
#define DB_REDIS_CLIENT_H

#include "db/redis/events.h"
#include "db/db.h"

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

struct redis_client;

int client_start(struct redis_client **clientp, struct db *db, const struct db_cluster *settings,
		 struct lease_state state, struct repl_event_queue *events);
/* Makes a last try to write what is left. The lease stays, for a successor to seize. */
void client_stop(struct redis_client *client);

void client_set_lease_state(struct redis_client *client, struct lease_state state);
bool client_is_connected(const struct redis_client *client);
/* Catching up goes no faster than its events are read. */
void client_events_read(struct redis_client *client, uint64_t count);
/* `round` counts the REPL_CATCH_UP so far. */
void client_end_sweep(struct redis_client *client, uint32_t round);

#endif
