/*
 * The two connections to the Redis master: one runs store.lua, and one hears of all changes.
 * Private to db/redis.
 */
#ifndef DB_REDIS_MASTER_H
#define DB_REDIS_MASTER_H

#include "db/redis/link.h"
#include "db/redis/settings.h"
#include "lib/base/buf.h"

struct redis_master {
	struct db_cluster settings; /* owns its texts */
	struct buf prefix;          /* of every key */
	char channel[sizeof("mcptt::changes") + 256];
	size_t sentinel; /* the one to ask first */

	struct redis_fault fault;
	struct redis_link commands;
	struct redis_link feed;
	char script[41]; /* its SHA-1 */
};

/* Returns 0 or ENOMEM. master_free is needed either way. */
int master_init(struct redis_master *master, const struct db_cluster *settings, const char *domain);
void master_free(struct redis_master *master);

/* After false, here or from any use of the links, `fault` says why. */
bool master_connect(struct redis_master *master);
void master_disconnect(struct redis_master *master);
/* For a fault that leaves the connections usable. */
void master_clear_fault(struct redis_master *master);

/* The first argument is an operation of store.lua. */
redisReply *master_run(struct redis_master *master, const struct redis_arg *args);

#endif
