/*
 * Emergency private calls (TS 24.379 11.1.1.4.3 to 11.1.1.4.6). The priority of a pair of users is
 * in the store, and may outlive their call.
 */
#ifndef SERVER_CALL_PRIVATE_EMERGENCY_H
#define SERVER_CALL_PRIVATE_EMERGENCY_H

#include "server/call/private/internal.h"

/* For a request that is being accepted. The caller updates this call's media. */
void emergency_apply(struct participant *from, const struct emergency_request *request);
/* As on_emergency_ended of call_ops. A call stays an emergency if it is the other party's too. */
void emergency_lower_calls_of(const struct call_ops *ops, struct calls *calls, const char *user,
			      const struct call *except, enum indicator alert);

/* Whether two users' priority has outlived their last call. */
bool emergency_binds_pair(const struct context *context, const char *one, const char *other);
void emergency_expire_pairs(struct calls *calls);

#endif
