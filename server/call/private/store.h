/* A private call is one record, which release 0.1.0 reads and writes too. */
#ifndef SERVER_CALL_PRIVATE_STORE_H
#define SERVER_CALL_PRIVATE_STORE_H

#include "server/call/private/internal.h"

void private_store_write(const struct call *call, const struct participant *participant,
			 struct buf *out);
struct call *private_store_load(const struct call_ops *ops, struct calls *calls, const char *id,
				struct pairs saved);

#endif
