/*
 * A series of records as it travels to Redis and between nodes. Each is four fields (kind, key,
 * version and the value's length) and then the value. A deletion has length 0.
 */
#ifndef DB_REDIS_ENCODING_H
#define DB_REDIS_ENCODING_H

#include "db/live/fields.h"
#include "db/live/journal.h"

void encoding_add(struct buf *encoded, const struct record_data *data);

/* False at the end, or if the rest is malformed. Passes over kinds that a later release added. */
bool encoding_next(struct fields *encoded, struct record_data *data);

#endif
