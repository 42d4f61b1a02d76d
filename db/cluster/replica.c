#include "db/cluster/replica.h"

#include <errno.h>
#include <string.h>

#include "db/cluster/cluster.h"
#include "db/cluster/items.h"
#include "db/internal.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#define KEEP_DELETIONS_MS 3600000 /* as in db/redis/store.lua */
#define PRUNE_AT_ONCE 4
#define SWEEP_AT_ONCE 1000

static struct change *change_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct change, entry) : NULL;
}

static void remove_deletion(struct replica *replica, struct change *deletion)
{
	if (!deletion)
		return;
	table_remove(&replica->deletions.kinds[deletion->item.kind], &deletion->entry);
	change_free(deletion);
}

static struct change *find_deletion(const struct replica *replica, enum kind kind, const char *key)
{
	return change_of(table_find(&replica->deletions.kinds[kind], key));
}

void replica_note_deletion(struct replica *replica, const struct item *item)
{
	struct table *table = &replica->deletions.kinds[item->kind];
	struct change *deletion = change_new(item, false);
	int64_t now_ms = clock_mono_ms();

	if (!deletion)
		return;
	deletion->noted_ms = now_ms;
	remove_deletion(replica, find_deletion(replica, item->kind, item->key));
	for (int i = 0; i < PRUNE_AT_ONCE; i++) {
		struct change *oldest = change_of(table_first(table));

		if (oldest && now_ms - oldest->noted_ms > KEEP_DELETIONS_MS)
			remove_deletion(replica, oldest);
	}
	if (table_add(table, &deletion->entry, deletion->item.key) != 0)
		change_free(deletion);
}

int64_t replica_deleted_at(const struct replica *replica, enum kind kind, const char *key)
{
	const struct change *deletion = find_deletion(replica, kind, key);

	return deletion ? deletion->item.version : 0;
}

void replica_forget(struct db *db, const struct record *record)
{
	struct replica *replica = &db->cluster->replica;

	if (replica->sweep_next == record)
		replica->sweep_next = record_next(db, record->item.kind, record);
}

static void repair(struct db *db, const struct item *item)
{
	db->cluster->replica.repaired++;
	journal_add(&db->journal, item, false);
}

static bool has_value_of(const struct record *record, const struct item *item)
{
	return record && item->value && record->item.len == item->len &&
	       memcmp(record->item.value, item->value, item->len) == 0;
}

static int apply(struct db *db, const struct item *item)
{
	return item->kind == KIND_EMERGENCY ? emergencies_apply(db, item) : record_apply(db, item);
}

static void accept_item(struct db *db, struct record *record, const struct item *item)
{
	int err = 0;

	if (has_value_of(record, item))
		record->item.version = item->version;
	else if ((err = apply(db, item)) == 0)
		record = record_find(db, item->kind, item->key);
	if (err)
		log_limited(LEVEL_ERROR, "cluster_record_unreadable",
			    LOG_TEXT("kind", kind_names[item->kind]),
			    LOG_TEXT("reason", err == EINVAL ? "malformed" : strerror(err)));
	else if (record)
		record->round = db->cluster->replica.round;
}

/* Among equal versions the last to reach Redis wins, and each node hears of that one last. */
static void merge_shared(struct db *db, const struct item *item, bool is_echo)
{
	struct replica *replica = &db->cluster->replica;
	struct record *record = record_find(db, item->kind, item->key);
	const struct change *deletion = find_deletion(replica, item->kind, item->key);
	const struct item *ours = record ? &record->item : deletion ? &deletion->item : NULL;

	if (ours && ours->version > item->version) {
		if (!is_echo)
			repair(db, ours);
		return;
	}
	if (!item->value)
		replica_note_deletion(replica, item);
	accept_item(db, record, item);
}

void replica_merge(struct db *db, const struct buf *items, bool is_echo)
{
	struct fields fields = { items->data, items->len, false };

	for (struct item item; items_next(&fields, &item);) {
		if (item.kind < KIND_PARTIES) {
			merge_shared(db, &item, is_echo);
		} else if (item.kind == KIND_PARTIES && !is_echo) {
			struct record *record = record_find(db, item.kind, item.key);

			if (!record || !calls_is_own(record))
				accept_item(db, record, &item);
		}
	}
	if (fields.failed)
		log_limited(LEVEL_ERROR, "cluster_record_unreadable",
			    LOG_TEXT("reason", "malformed"));
}

void replica_begin_catch_up(struct replica *replica, int64_t forget_before)
{
	replica->round++;
	replica->forget_before = forget_before;
	replica->sweep_kind = 0;
	replica->sweep_next = NULL;
	replica->repaired = replica->forgotten = 0;
}

static void settle_unseen(struct db *db, struct record *record)
{
	struct replica *replica = &db->cluster->replica;

	if (record->item.kind == KIND_PARTIES) {
		if (!calls_is_own(record))
			record_forget(db, record);
	} else if (record->item.version < replica->forget_before) {
		replica->forgotten++;
		apply(db, &(struct item){ .kind = record->item.kind, .key = record->item.key });
	} else {
		repair(db, &record->item);
	}
}

bool replica_sweep(struct db *db)
{
	struct replica *replica = &db->cluster->replica;

	for (int i = 0; i < SWEEP_AT_ONCE; i++) {
		struct record *record = replica->sweep_next;

		if (record) {
			replica->sweep_next = record_next(db, record->item.kind, record);
			if (record->round != replica->round)
				settle_unseen(db, record);
		} else if (replica->sweep_kind <= KIND_PARTIES) {
			replica->sweep_next = record_next(db, replica->sweep_kind++, NULL);
		} else {
			log_event(LEVEL_INFO, "cluster_caught_up",
				  LOG_INT("repaired", replica->repaired),
				  LOG_INT("forgotten", replica->forgotten));
			return true;
		}
	}
	return false;
}

void replica_free(struct replica *replica)
{
	change_set_clear(&replica->deletions);
}
