#include "db/live/tombstones.h"

#include "lib/base/clock.h"
#include "lib/base/util.h"

#define KEEP_TOMBSTONES_MS 3600000 /* as in db/redis/store.lua */
#define PRUNE_AT_ONCE 4

static struct record_change *change_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct record_change, entry) : NULL;
}

static void remove_tombstone(struct change_set *tombstones, struct record_change *tombstone)
{
	if (!tombstone)
		return;
	table_remove(&tombstones->kinds[tombstone->data.kind], &tombstone->entry);
	change_free(tombstone);
}

struct record_change *tombstones_find(const struct change_set *tombstones, enum kind kind,
				      const char *key)
{
	return change_of(table_find(&tombstones->kinds[kind], key));
}

void tombstones_add(struct change_set *tombstones, const struct record_data *data)
{
	struct table *table = &tombstones->kinds[data->kind];
	struct record_change *tombstone = change_new(data, false);
	int64_t now_ms = clock_mono_ms();

	if (!tombstone)
		return;
	tombstone->noted_ms = now_ms;
	remove_tombstone(tombstones, tombstones_find(tombstones, data->kind, data->key));
	for (int i = 0; i < PRUNE_AT_ONCE; i++) {
		struct record_change *oldest = change_of(table_first(table));

		if (oldest && now_ms - oldest->noted_ms > KEEP_TOMBSTONES_MS)
			remove_tombstone(tombstones, oldest);
	}
	if (table_add(table, &tombstone->entry, tombstone->data.key) != 0)
		change_free(tombstone);
}
