/* Finds records by a text that several may share. Members are embedded in their records. */
#ifndef DB_LIVE_INDEX_H
#define DB_LIVE_INDEX_H

#include <stdint.h>
#include <sys/queue.h>

#include "lib/base/table.h"

struct index_member {
	LIST_ENTRY(index_member) link;
	struct index_group *group; /* NULL while not in the index */
	int64_t rank;
};

/* A key's members are kept by falling rank, the newest first among equals. Returns 0 or ENOMEM. */
int index_add(struct table *index, struct index_member *member, const char *key, int64_t rank);
/* Does nothing if it is not in the index. */
void index_remove(struct table *index, struct index_member *member);

struct index_member *index_first(const struct table *index, const char *key);
struct index_member *index_next(const struct index_member *member);
size_t index_count(const struct table *index, const char *key);

#endif
