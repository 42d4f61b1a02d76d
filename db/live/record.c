#include "db/live/record.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/live/tombstones.h"
#include "lib/base/clock.h"

int records_init(struct records *records, const struct record_type *const *types,
		 struct journal *journal, bool is_replicated)
{
	*records = (struct records){ .types = types,
				     .journal = journal,
				     .is_replicated = is_replicated };
	for (int kind = 0; kind < KIND_COUNT; kind++) {
		const struct record_type *type = types[kind];

		if (type->state_size && !(records->states[kind] = calloc(1, type->state_size)))
			return ENOMEM;
		if (type->init)
			type->init(records->states[kind]);
	}
	return 0;
}

void records_free(struct records *records)
{
	for (int kind = 0; kind < KIND_COUNT; kind++) {
		for (struct record *record; (record = record_next(records, kind, NULL));)
			record_evict(records, record);
		free(records->states[kind]);
	}
	change_set_clear(&records->tombstones);
}

static struct record *record_of(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct record, entry) : NULL;
}

struct record *record_find(struct records *records, enum kind kind, const char *key)
{
	return record_of(table_find(&records->tables[kind], key));
}

struct record *record_next(struct records *records, enum kind kind, const struct record *after)
{
	return record_of(after ? table_next(&after->entry) : table_first(&records->tables[kind]));
}

void record_cursor_set(struct records *records, struct record *first)
{
	records->cursor = first;
}

struct record *record_cursor_next(struct records *records)
{
	struct record *record = records->cursor;

	if (record)
		records->cursor = record_next(records, record->data.kind, record);
	return record;
}

bool record_is_own(const struct records *records, const struct record *record)
{
	const struct record_type *type = records->types[record->data.kind];

	return type->is_own && type->is_own(record);
}

void record_mark_seen(struct record *record, uint32_t round)
{
	record->round = round;
}

static void record_free(struct records *records, struct record *record)
{
	const struct record_type *type = records->types[record->data.kind];

	if (type->unlink)
		type->unlink(records->states[record->data.kind], record);
	explicit_bzero((char *)record->data.value, record->data.len);
	free(record);
}

static struct record *record_new(const struct record_data *data, size_t size)
{
	size_t key_size = strlen(data->key) + 1;
	struct record *record = calloc(1, size + key_size + data->len);

	if (!record)
		return NULL;
	record->data = *data;
	record->data.key = memcpy((char *)record + size, data->key, key_size);
	record->data.value = memcpy((char *)record + size + key_size, data->value, data->len);
	return record;
}

void record_evict(struct records *records, struct record *record)
{
	enum kind kind = record->data.kind;

	if (records->cursor == record)
		record_cursor_next(records);
	table_remove(&records->tables[kind], &record->entry);
	records->counts[kind] = table_count(&records->tables[kind]);
	record_free(records, record);
}

int record_apply(struct records *records, const struct record_data *data)
{
	enum kind kind = data->kind;
	struct record *old = record_find(records, kind, data->key);
	struct record *record;
	struct fields fields;
	int err;

	if (!data->value) {
		if (old)
			record_evict(records, old);
		return 0;
	}
	if (!(record = record_new(data, records->types[kind]->size)))
		return ENOMEM;
	fields = (struct fields){ record->data.value, record->data.len, false };
	if ((err = records->types[kind]->link(records->states[kind], record, &fields)) != 0) {
		record_free(records, record);
		return err;
	}
	if (old)
		record_evict(records, old);
	if ((err = table_add(&records->tables[kind], &record->entry, record->data.key)) != 0)
		record_free(records, record);
	records->counts[kind] = table_count(&records->tables[kind]);
	return err;
}

static bool has_value_of(const struct record *record, const struct record_data *data)
{
	return record && data->value && record->data.len == data->len &&
	       memcmp(record->data.value, data->value, data->len) == 0;
}

int record_apply_remote(struct records *records, const struct record_data *data)
{
	const struct record_type *type = records->types[data->kind];
	struct record *record = record_find(records, data->kind, data->key);

	if (!has_value_of(record, data))
		return (type->apply_remote ? type->apply_remote : record_apply)(records, data);
	record->data.version = data->version;
	return 0;
}

/* Above the version that it replaces, even if that came from a node whose clock is ahead. */
static int64_t next_version(struct records *records, enum kind kind, const char *key,
			    enum cause cause)
{
	const struct record *old = record_find(records, kind, key);
	const struct record_change *tombstone = tombstones_find(&records->tombstones, kind, key);
	int64_t deleted = tombstone ? tombstone->data.version : 0;
	int64_t least = (old ? old->data.version : deleted) + 1;
	int64_t now_ms = cause == CAUSE_REQUEST ? clock_wall_ms() : 0;

	return now_ms > least ? now_ms : least;
}

int record_put(struct records *records, enum kind kind, const char *key, struct buf *value,
	       enum cause cause)
{
	struct record_data data = { kind, key, value->data, value->len,
				    next_version(records, kind, key, cause) };
	/* Another node may have stored the key a moment ago. */
	bool is_new = !records->is_replicated && !record_find(records, kind, key);
	int err = value->failed ? ENOMEM : record_apply(records, &data);

	if (!err)
		journal_add(records->journal, &data, is_new);
	buf_free(value);
	return err;
}

void record_delete(struct records *records, struct record *record, enum cause cause)
{
	struct record_data data = { .kind = record->data.kind,
				    .key = record->data.key,
				    .version = next_version(records, record->data.kind,
							    record->data.key, cause) };

	if (records->is_replicated)
		tombstones_add(&records->tombstones, &data);
	journal_add(records->journal, &data, false);
	record_evict(records, record);
}
