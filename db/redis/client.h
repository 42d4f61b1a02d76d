/* The Redis backend of the live state: a thread that alone waits for Redis. */
#ifndef DB_REDIS_CLIENT_H
#define DB_REDIS_CLIENT_H

#include "db/live/journal.h"
#include "db/redis/events.h"
#include "db/redis/lease_state.h"
#include "db/redis/settings.h"

struct redis_client;

/* The journal and the queue must outlast the client. The rest is copied. */
struct redis_client_settings {
	const struct db_cluster *cluster;
	const char *domain;
	struct journal *journal;
	struct repl_event_queue *events;
	struct lease_state lease;
	struct run_numbering runs;
};

int client_start(struct redis_client **clientp, const struct redis_client_settings *settings);
/* Makes a last try to write what is left. The lease stays, for a successor to seize. */
void client_stop(struct redis_client *client);

void client_set_lease_state(struct redis_client *client, struct lease_state state);
bool client_is_connected(const struct redis_client *client);
/* Catching up goes no faster than its events are read. */
void client_events_read(struct redis_client *client, uint64_t count);
/* `round` counts the REPL_CATCH_UP so far. */
void client_end_sweep(struct redis_client *client, uint32_t round);

#endif
