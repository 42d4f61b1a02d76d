#include "db/cluster/replica.h"

#include <errno.h>
#include <string.h>

#include "db/live/tombstones.h"
#include "db/redis/encoding.h"
#include "lib/base/log.h"

#define SWEEP_AT_ONCE 1000

static void repair(struct replica *replica, const struct record_data *data)
{
	replica->repaired++;
	journal_add(replica->records->journal, data, false);
}

static void accept_record(struct replica *replica, const struct record_data *data)
{
	int err = record_apply_remote(replica->records, data);
	struct record *record = record_find(replica->records, data->kind, data->key);

	if (err)
		log_limited(LEVEL_ERROR, "cluster_record_unreadable",
			    LOG_TEXT("kind", kind_names[data->kind]),
			    LOG_TEXT("reason", err == EINVAL ? "malformed" : strerror(err)));
	else if (record)
		record_mark_seen(record, replica->round);
}

/* Among equal versions the last to reach Redis wins, and each node hears of that one last. */
static void merge_shared(struct replica *replica, const struct record_data *data, bool is_echo)
{
	struct record *record = record_find(replica->records, data->kind, data->key);
	const struct record_change *tombstone =
		tombstones_find(&replica->records->tombstones, data->kind, data->key);
	const struct record_data *ours = record      ? &record->data
					 : tombstone ? &tombstone->data
						     : NULL;

	if (ours && ours->version > data->version) {
		if (!is_echo)
			repair(replica, ours);
		return;
	}
	if (!data->value)
		tombstones_add(&replica->records->tombstones, data);
	accept_record(replica, data);
}

void replica_merge(struct replica *replica, const struct buf *encoded, bool is_echo)
{
	struct fields fields = { encoded->data, encoded->len, false };

	for (struct record_data data; encoding_next(&fields, &data);) {
		if (kind_is_shared(data.kind)) {
			merge_shared(replica, &data, is_echo);
		} else if (data.kind == KIND_NODE_MESSAGE) {
			accept_record(replica, &data);
		} else if (data.kind == KIND_PARTIES && !is_echo) {
			struct record *record = record_find(replica->records, data.kind, data.key);

			if (!record || !record_is_own(replica->records, record))
				accept_record(replica, &data);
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
	record_cursor_set(replica->records, NULL);
	replica->repaired = replica->forgotten = 0;
}

static void resolve_unseen(struct replica *replica, struct record *record)
{
	if (record->data.kind == KIND_PARTIES) {
		if (!record_is_own(replica->records, record))
			record_evict(replica->records, record);
	} else if (record->data.version < replica->forget_before) {
		replica->forgotten++;
		record_apply_remote(replica->records,
				    &(struct record_data){ .kind = record->data.kind,
							   .key = record->data.key });
	} else {
		repair(replica, &record->data);
	}
}

bool replica_sweep(struct replica *replica)
{
	for (int i = 0; i < SWEEP_AT_ONCE; i++) {
		struct record *record = record_cursor_next(replica->records);

		if (record) {
			if (record->round != replica->round)
				resolve_unseen(replica, record);
		} else if (replica->sweep_kind <= KIND_PARTIES) {
			record_cursor_set(
				replica->records,
				record_next(replica->records, replica->sweep_kind++, NULL));
		} else {
			log_event(LEVEL_INFO, "cluster_caught_up",
				  LOG_INT("repaired", replica->repaired),
				  LOG_INT("forgotten", replica->forgotten));
			return true;
		}
	}
	return false;
}

void replica_evict_others_calls(struct replica *replica)
{
	struct records *records = replica->records;
	struct record *next = record_next(records, KIND_PARTIES, NULL);

	for (struct record *record; (record = next);) {
		next = record_next(records, KIND_PARTIES, record);
		if (!record_is_own(records, record))
			record_evict(records, record);
	}
}
