/* The deletions of the last hour, by which a node of a cluster knows a late change as outdated. */
#ifndef DB_LIVE_TOMBSTONES_H
#define DB_LIVE_TOMBSTONES_H

#include "db/live/journal.h"

/* Also prunes a few that are too old. Out of memory, it adds none. */
void tombstones_add(struct change_set *tombstones, const struct record_data *data);
struct record_change *tombstones_find(const struct change_set *tombstones, enum kind kind,
				      const char *key);

#endif
