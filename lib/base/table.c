#include "lib/base/table.h"

#include <errno.h>

/* Each step along a chain misses the cache, so the table grows at half the usual length. */
#undef HASH_BKT_CAPACITY_THRESH
#define HASH_BKT_CAPACITY_THRESH 5U

int table_add(struct table *table, struct table_entry *entry, const char *key)
{
	HASH_ADD_KEYPTR(hh, table->head, key, strlen(key), entry);
	return entry->hh.tbl ? 0 : ENOMEM;
}

void table_remove(struct table *table, struct table_entry *entry)
{
	HASH_DELETE(hh, table->head, entry);
}

struct table_entry *table_find(const struct table *table, const char *key)
{
	struct table_entry *entry;

	HASH_FIND(hh, table->head, key, strlen(key), entry);
	return entry;
}

size_t table_count(const struct table *table)
{
	return HASH_COUNT(table->head);
}

struct table_entry *table_first(const struct table *table)
{
	return table->head;
}

struct table_entry *table_next(const struct table_entry *entry)
{
	return entry->hh.next;
}
