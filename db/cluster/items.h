/*
 * A series of items as it travels to Redis and between nodes. Each is four fields (kind, key,
 * version and the value's length) and then the value. A deletion has length 0.
 */
#ifndef DB_CLUSTER_ITEMS_H
#define DB_CLUSTER_ITEMS_H

#include "db/live/fields.h"
#include "db/live/journal.h"

void items_add(struct buf *items, const struct item *item);

/* False at the end, or if the rest is malformed. Passes over kinds that a later release added. */
bool items_next(struct fields *items, struct item *item);

#endif
