/*
 * Each participant has a record, which repeats what is fixed for the call. So a join is one write,
 * and the records can be taken up in any order.
 */
#ifndef SERVER_CALL_GROUP_STORE_H
#define SERVER_CALL_GROUP_STORE_H

#include "server/call/group/internal.h"

void group_store_write(const struct call *call, const struct participant *participant,
		       struct buf *out);
struct call *group_store_load(const struct call_ops *ops, struct calls *calls, const char *id,
			      struct pairs saved);
void group_store_resume(struct call *call);

#endif
