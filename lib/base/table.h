/* A hash table keyed by strings. Start from { 0 }. Entries are embedded in their owners. */
#ifndef LIB_BASE_TABLE_H
#define LIB_BASE_TABLE_H

#include <stddef.h>

#define HASH_NONFATAL_OOM 1
#include <uthash.h>

struct table_entry {
	UT_hash_handle hh;
};

struct table {
	struct table_entry *head;
};

/* The key is not copied, and must not be in the table yet. Returns 0 or ENOMEM. */
int table_add(struct table *table, struct table_entry *entry, const char *key);
void table_remove(struct table *table, struct table_entry *entry);
struct table_entry *table_find(const struct table *table, const char *key);
size_t table_count(const struct table *table);

/* In the order of adding. Take the next entry before removing the current one. */
struct table_entry *table_first(const struct table *table);
struct table_entry *table_next(const struct table_entry *entry);

#endif
