/* The users whose SIP messages and debug lines are logged whatever the log's level. */
#ifndef SERVER_COMMON_TRACING_H
#define SERVER_COMMON_TRACING_H

#include "lib/base/table.h"

#include <stdbool.h>

struct server;

/* For a normalized MCPTT ID. It applies to the user's live calls too. Returns 0 or ENOMEM. */
int tracing_set(struct server *server, const char *mcptt_id, bool on);
bool tracing_is_on(const struct server *server, const char *mcptt_id);
void tracing_list(const struct server *server, void (*visit)(void *arg, const char *mcptt_id),
		  void *arg);
void tracing_free(struct server *server);

#endif
