/* A real redis-server, or sentinel, on a loopback address of its own. It dies with the test. */
#ifndef TESTS_UNIT_REDIS_SERVER_H
#define TESTS_UNIT_REDIS_SERVER_H

#include <sys/types.h>

#include "tests/unit/store_node.h"

#define REDIS_PORT 16379
#define KEYS "mcptt:" REALM ":"

struct redis_server {
	pid_t pid;
	char host[16];
	char address[32];
	const char *password; /* for redis_ask */
	bool is_sentinel;
};

/* Start from { 0 }. `settings` are lines of redis.conf. A second start has the same address. */
void redis_start(struct redis_server *server, const char *settings);
/* Only what SAVE wrote is there after the next start. Does nothing if it is not running. */
void redis_kill(struct redis_server *server);

/* Returns a text or number reply as text, which lasts until the next call. "" if it is down. */
const char *redis_ask(const struct redis_server *server, const char *format, ...);

/* node_init, for a node that has the address 127.0.0.1:port. */
void node_join(struct node *node, const struct redis_server *server, uint16_t port);

#endif
