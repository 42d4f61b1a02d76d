/* A relayed call is one record. Each party has a part that is named for its role. */
#ifndef SERVER_CALL_RELAY_STORE_H
#define SERVER_CALL_RELAY_STORE_H

#include "server/call/relay/relay_call.h"

/* After the type's own fields. */
void relay_write(const struct relay_call *relay, struct buf *out);
/* For a call that call_load has made. If this returns false, abandon the call. */
bool relay_load(struct relay_call *relay, const struct relay_ops *ops, const char *caller_role,
		const char *callee_role, struct pairs saved);

#endif
