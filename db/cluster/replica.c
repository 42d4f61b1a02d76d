#include "db/cluster/replica.h"

#include <errno.h>
#include <string.h>

#include "db/cluster/cluster.h"
#include "db/redis/encoding.h"
#include "db/internal.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"

#define KEEP_TOMBSTONES_MS 3600000 /* as in db/redis/store.lua */
#define PRUNE_AT_ONCE 4
#define SWEEP_AT_ONCE 1000

static struct record_change *change_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct record_change, entry) : NULL;
}

static void remove_tombstone(struct replica *replica, struct record_change *tombstone)
{
	if (!tombstone)
		return;
	table_remove(&replica->tombstones.kinds[tombstone->data.kind], &tombstone->entry);
	change_free(tombstone);
}

static struct record_change *find_tombstone(const struct replica *replica, enum kind kind,
					    const char *key)
{
	return change_of(table_find(&replica->tombstones.kinds[kind], key));
}

void replica_add_tombstone(struct replica *replica, const struct record_data *data)
{
	struct table *table = &replica->tombstones.kinds[data->kind];
	struct record_change *tombstone = change_new(data, false);
	int64_t now_ms = clock_mono_ms();

	if (!tombstone)
		return;
	tombstone->noted_ms = now_ms;
	remove_tombstone(replica, find_tombstone(replica, data->kind, data->key));
	for (int i = 0; i < PRUNE_AT_ONCE; i++) {
		struct record_change *oldest = change_of(table_first(table));

		if (oldest && now_ms - oldest->noted_ms > KEEP_TOMBSTONES_MS)
			remove_tombstone(replica, oldest);
	}
	if (table_add(table, &tombstone->entry, tombstone->data.key) != 0)
		change_free(tombstone);
}

int64_t replica_deleted_at(const struct replica *replica, enum kind kind, const char *key)
{
	const struct record_change *tombstone = find_tombstone(replica, kind, key);

	return tombstone ? tombstone->data.version : 0;
}

void replica_forget(struct db *db, const struct record *record)
{
	struct replica *replica = &db->cluster->replica;

	if (replica->sweep_next == record)
		replica->sweep_next = record_next(db, record->data.kind, record);
}

static void repair(struct db *db, const struct record_data *data)
{
	db->cluster->replica.repaired++;
	journal_add(&db->journal, data, false);
}

static bool has_value_of(const struct record *record, const struct record_data *data)
{
	return record && data->value && record->data.len == data->len &&
	       memcmp(record->data.value, data->value, data->len) == 0;
}

static int apply(struct db *db, const struct record_data *data)
{
	return data->kind == KIND_EMERGENCY ? emergencies_apply(db, data) : record_apply(db, data);
}

static void accept_record(struct db *db, struct record *record, const struct record_data *data)
{
	int err = 0;

	if (has_value_of(record, data))
		record->data.version = data->version;
	else if ((err = apply(db, data)) == 0)
		record = record_find(db, data->kind, data->key);
	if (err)
		log_limited(LEVEL_ERROR, "cluster_record_unreadable",
			    LOG_TEXT("kind", kind_names[data->kind]),
			    LOG_TEXT("reason", err == EINVAL ? "malformed" : strerror(err)));
	else if (record)
		record->round = db->cluster->replica.round;
}

/* Among equal versions the last to reach Redis wins, and each node hears of that one last. */
static void merge_shared(struct db *db, const struct record_data *data, bool is_echo)
{
	struct replica *replica = &db->cluster->replica;
	struct record *record = record_find(db, data->kind, data->key);
	const struct record_change *tombstone = find_tombstone(replica, data->kind, data->key);
	const struct record_data *ours = record      ? &record->data
					 : tombstone ? &tombstone->data
						     : NULL;

	if (ours && ours->version > data->version) {
		if (!is_echo)
			repair(db, ours);
		return;
	}
	if (!data->value)
		replica_add_tombstone(replica, data);
	accept_record(db, record, data);
}

void replica_merge(struct db *db, const struct buf *encoded, bool is_echo)
{
	struct fields fields = { encoded->data, encoded->len, false };

	for (struct record_data data; encoding_next(&fields, &data);) {
		if (data.kind < KIND_PARTIES) {
			merge_shared(db, &data, is_echo);
		} else if (data.kind == KIND_PARTIES && !is_echo) {
			struct record *record = record_find(db, data.kind, data.key);

			if (!record || !calls_is_own(record))
				accept_record(db, record, &data);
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

static void resolve_unseen(struct db *db, struct record *record)
{
	struct replica *replica = &db->cluster->replica;

	if (record->data.kind == KIND_PARTIES) {
		if (!calls_is_own(record))
			record_evict(db, record);
	} else if (record->data.version < replica->forget_before) {
		replica->forgotten++;
		apply(db,
		      &(struct record_data){ .kind = record->data.kind, .key = record->data.key });
	} else {
		repair(db, &record->data);
	}
}

bool replica_sweep(struct db *db)
{
	struct replica *replica = &db->cluster->replica;

	for (int i = 0; i < SWEEP_AT_ONCE; i++) {
		struct record *record = replica->sweep_next;

		if (record) {
			replica->sweep_next = record_next(db, record->data.kind, record);
			if (record->round != replica->round)
				resolve_unseen(db, record);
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
	change_set_clear(&replica->tombstones);
}
