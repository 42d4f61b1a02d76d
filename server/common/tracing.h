/* The users whose SIP messages and debug lines are logged whatever the log's level. */
#ifndef SERVER_COMMON_TRACING_H
#define SERVER_COMMON_TRACING_H

#include "lib/base/table.h"

#include <stdbool.h>

struct context;

/* For a normalized MCPTT ID. Returns 0 or ENOMEM. */
int tracing_set(struct context *context, const char *mcptt_id, bool on);
bool tracing_is_on(const struct context *context, const char *mcptt_id);
void tracing_list(const struct context *context, void (*visit)(void *arg, const char *mcptt_id),
		  void *arg);
void tracing_free(struct context *context);

#endif
