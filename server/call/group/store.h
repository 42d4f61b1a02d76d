/*
 * The call has a record, and so has each participant: a join is one write. Nothing that changes is
 * in two records, so they can be loaded in any order.
 */
#ifndef SERVER_CALL_GROUP_STORE_H
#define SERVER_CALL_GROUP_STORE_H

#include "server/call/group/internal.h"

struct refusal group_store_add(const struct call *call);
void group_store_write(const struct call *call, const struct participant *participant,
		       struct buf *out);
struct call *group_store_load(const struct call_ops *ops, struct calls *calls, const char *id,
			      struct pairs saved);
void group_store_resume(struct call *call);

#endif
