/* How a node reaches its cluster. */
#ifndef DB_REDIS_SETTINGS_H
#define DB_REDIS_SETTINGS_H

#include <stdint.h>

#include "lib/base/addr.h"
#include "lib/json/list.h"

/* Servers are written HOST:PORT, with an IPv6 address in brackets. */
struct db_cluster {
	const char *redis; /* NULL with sentinels */
	struct text_list sentinels;
	const char *master_name; /* the one that the sentinels know */
	const char *username;    /* these three may be NULL */
	const char *password;
	const char *sentinel_password;
	struct addr address;     /* SIP address and port: whoever has it serves its calls */
	int64_t timeout_ms;      /* for each answer from Redis */
	int64_t node_timeout_ms; /* then a silent node's calls count against max_calls no more */
};

#endif
