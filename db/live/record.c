#include "db/live/record.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/cluster/cluster.h"
#include "db/internal.h"
#include "lib/base/clock.h"

static const struct record_type *const types[KIND_COUNT] = {
	[KIND_BINDING] = &binding_type, [KIND_EMERGENCY] = &emergency_type,
	[KIND_PAIR] = &pair_type,       [KIND_PARTIES] = &parties_type,
	[KIND_RUN] = &run_type,         [KIND_CALL] = &call_type,
};

static struct record *record_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct record, entry) : NULL;
}

struct record *record_find(struct db *db, enum kind kind, const char *key)
{
	return record_of(table_find(&db->records[kind], key));
}

struct record *record_next(struct db *db, enum kind kind, const struct record *after)
{
	return record_of(after ? table_next(&after->entry) : table_first(&db->records[kind]));
}

static void record_free(struct db *db, struct record *record)
{
	const struct record_type *type = types[record->data.kind];

	if (type->unlink)
		type->unlink(db, record);
	explicit_bzero((char *)record->data.value, record->data.len);
	free(record);
}

static struct record *record_new(const struct record_data *data)
{
	size_t size = types[data->kind]->size;
	size_t key_size = strlen(data->key) + 1;
	struct record *record = calloc(1, size + key_size + data->len);

	if (!record)
		return NULL;
	record->data = *data;
	record->data.key = memcpy((char *)record + size, data->key, key_size);
	record->data.value = memcpy((char *)record + size + key_size, data->value, data->len);
	return record;
}

void record_evict(struct db *db, struct record *record)
{
	enum kind kind = record->data.kind;

	if (db->cluster)
		replica_forget(db, record);
	table_remove(&db->records[kind], &record->entry);
	db->record_counts[kind] = table_count(&db->records[kind]);
	record_free(db, record);
}

int record_apply(struct db *db, const struct record_data *data)
{
	enum kind kind = data->kind;
	struct record *old = record_find(db, kind, data->key);
	struct record *record;
	struct fields fields;
	int err;

	if (!data->value) {
		if (old)
			record_evict(db, old);
		return 0;
	}
	if (!(record = record_new(data)))
		return ENOMEM;
	fields = (struct fields){ record->data.value, record->data.len, false };
	if ((err = types[kind]->link(db, record, &fields)) != 0) {
		record_free(db, record);
		return err;
	}
	if (old)
		record_evict(db, old);
	if ((err = table_add(&db->records[kind], &record->entry, record->data.key)) != 0)
		record_free(db, record);
	db->record_counts[kind] = table_count(&db->records[kind]);
	return err;
}

/* Above the version that it replaces, even if that came from a node whose clock is ahead. */
static int64_t next_version(struct db *db, enum kind kind, const char *key, enum cause cause)
{
	const struct record *old = record_find(db, kind, key);
	int64_t deleted = db->cluster ? replica_deleted_at(&db->cluster->replica, kind, key) : 0;
	int64_t least = (old ? old->data.version : deleted) + 1;
	int64_t now_ms = cause == CAUSE_REQUEST ? clock_wall_ms() : 0;

	return now_ms > least ? now_ms : least;
}

int record_put(struct db *db, enum kind kind, const char *key, struct buf *value, enum cause cause)
{
	struct record_data data = { kind, key, value->data, value->len,
				    next_version(db, kind, key, cause) };
	/* Another node may have stored the key a moment ago. */
	bool is_new = !db->cluster && !record_find(db, kind, key);
	int err = value->failed ? ENOMEM : record_apply(db, &data);

	if (!err)
		journal_add(&db->journal, &data, is_new);
	buf_free(value);
	return err;
}

void record_delete(struct db *db, struct record *record, enum cause cause)
{
	struct record_data data = { .kind = record->data.kind,
				    .key = record->data.key,
				    .version = next_version(db, record->data.kind, record->data.key,
							    cause) };

	if (db->cluster)
		replica_add_tombstone(&db->cluster->replica, &data);
	journal_add(&db->journal, &data, false);
	record_evict(db, record);
}
