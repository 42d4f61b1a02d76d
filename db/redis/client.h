/* The Redis backend of the live state: a thread that alone waits for Redis. */
#ifndef DB_REDIS_CLIENT_H
#define DB_REDIS_CLIENT_H

#include "db/cluster/news.h"
#include "db/db.h"

/* What this node wants of its address's lease. */
enum wish {
	WISH_WATCH,    /* nothing, and no run either: it is starting */
	WISH_STAND_BY, /* nothing: it does not have the address */
	WISH_SEIZE,    /* the lease, whoever holds it: the address has just come */
	WISH_QUEUE     /* the lease, once the node that took it from us lets go */
};

/*
 * A tenure is the time for which a wish stands. A change to a call has it as its version, so that
 * one which was held up is not written after another node has had the call.
 */
struct stance {
	int64_t tenure;
	enum wish wish;
};

struct client;

int client_start(struct client **clientp, struct db *db, const struct db_cluster *settings,
		 struct stance stance, struct news_queue *news);
/* Makes a last try to write what is left. The lease stays, for a successor to seize. */
void client_stop(struct client *client);

void client_set_stance(struct client *client, struct stance stance);
bool client_is_connected(const struct client *client);
/* Catching up goes no faster than its news is read. */
void client_news_read(struct client *client, uint64_t count);
/* `round` counts the NEWS_CATCH_UP so far. */
void client_end_sweep(struct client *client, uint32_t round);

#endif
