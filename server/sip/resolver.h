/* Looks up host names, all at once and within a time limit. It blocks: run it on a worker. */
#ifndef SERVER_SIP_RESOLVER_H
#define SERVER_SIP_RESOLVER_H

#include <stdatomic.h>

#include "lib/sip/hop.h"

#define RESOLVER_MAX_ADDRESSES 8

struct lookup {
	char name[HOP_NAME_SIZE];
	size_t count;
	struct addr addresses[RESOLVER_MAX_ADDRESSES]; /* A and AAAA */
	const char *error;                             /* when there are none */
};

/* `servers` is "address:port,..." or "" for the system's. Returns early once *abandon is set. */
void resolver_run(struct lookup *lookups, size_t count, const char *servers, int64_t timeout_ms,
		  const atomic_bool *abandon);

#endif
