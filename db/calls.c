/*
 * A call is two records. Its parties stay in memory, and are counted. Its state, which is large and
 * repeats the parties, is in memory only between db_open and db_calls_restore. A node of a
 * cluster keeps the state of its own calls, in case Redis loses it.
 */
#include "db/calls.h"

#include <errno.h>
#include <string.h>

#include "db/cluster/cluster.h"
#include "db/internal.h"
#include "db/live/index.h"
#include "lib/base/log.h"

struct parties_record {
	struct record record;
	const char *caller;
	const char *callee;
	struct index_member members[2];
	bool is_own;
	bool has_state;
	struct record_change *state; /* in a cluster */
};

static int link_parties(struct db *db, struct record *record, struct fields *fields)
{
	struct parties_record *parties = (struct parties_record *)record;
	int err;

	parties->caller = fields_text(fields);
	parties->callee = fields_text(fields);
	if (fields->failed)
		return EINVAL;
	err = index_add(&db->calls_by_user, &parties->members[0], parties->caller, 0);
	if (err || strcmp(parties->caller, parties->callee) == 0)
		return err;
	return index_add(&db->calls_by_user, &parties->members[1], parties->callee, 0);
}

static void unlink_parties(struct db *db, struct record *record)
{
	struct parties_record *parties = (struct parties_record *)record;

	for (size_t i = 0; i < ARRAY_LEN(parties->members); i++)
		index_remove(&db->calls_by_user, &parties->members[i]);
	if (parties->state)
		change_free(parties->state);
}

static int link_call(UNUSED struct db *db, UNUSED struct record *record, struct fields *fields)
{
	fields_text(fields);
	fields_text(fields);
	return fields->failed ? EINVAL : 0;
}

const struct record_type parties_type = { sizeof(struct parties_record), link_parties,
					  unlink_parties };
const struct record_type call_type = { sizeof(struct record), link_call, NULL };

bool calls_is_own(const struct record *parties)
{
	return ((const struct parties_record *)parties)->is_own;
}

static struct parties_record *find_own(struct db *db, const char *id)
{
	struct record *record = record_find(db, KIND_PARTIES, id);

	return record && calls_is_own(record) ? (struct parties_record *)record : NULL;
}

static void store(struct db *db, struct record_data data, bool unstored)
{
	if (db->cluster)
		data.version = db->cluster->lease.epoch;
	if (db->cluster || data.kind == KIND_CALL)
		journal_add(&db->journal, &data, unstored);
}

static int add_own(struct db *db, const char *id, const char *caller, const char *callee,
		   bool is_new)
{
	struct buf value = { 0 };
	struct record_data data;
	int err;

	fields_add_text(&value, caller);
	fields_add_text(&value, callee);
	data = (struct record_data){ KIND_PARTIES, id, value.data, value.len, 0 };
	if ((err = value.failed ? ENOMEM : record_apply(db, &data)) == 0) {
		struct parties_record *parties =
			(struct parties_record *)record_find(db, KIND_PARTIES, id);

		parties->is_own = true;
		parties->has_state = !is_new;
		store(db, data, is_new);
	}
	buf_free(&value);
	return err;
}

int db_call_add(struct db *db, const char *id, const char *caller, const char *callee)
{
	if (db->cluster && db->cluster->standby) {
		log_limited(LEVEL_WARNING, "cluster_call_refused",
			    LOG_TEXT("address", db->cluster->address));
		return EADDRNOTAVAIL;
	}
	return record_find(db, KIND_PARTIES, id) ? EEXIST : add_own(db, id, caller, callee, true);
}

static int keep_state(struct db *db, struct parties_record *parties, const struct record_data *data)
{
	struct record_change *state;

	if (!db->cluster)
		return 0;
	if (!(state = change_new(data, false)))
		return ENOMEM;
	if (parties->state)
		change_free(parties->state);
	parties->state = state;
	return 0;
}

int db_call_put(struct db *db, const char *id, const void *state, size_t len)
{
	struct parties_record *parties = find_own(db, id);
	struct buf value = { 0 };
	struct record_data data;
	int err;

	if (!parties)
		return ENOENT;
	buf_add(&value, parties->record.data.value, parties->record.data.len);
	buf_add(&value, state, len);
	data = (struct record_data){ KIND_CALL, id, value.data, value.len, 0 };
	if ((err = value.failed ? ENOMEM : keep_state(db, parties, &data)) == 0) {
		store(db, data, !parties->has_state);
		parties->has_state = true;
	}
	buf_free(&value);
	return err;
}

void db_call_delete(struct db *db, const char *id)
{
	struct parties_record *parties = find_own(db, id);

	if (!parties)
		return;
	if (parties->has_state)
		store(db, (struct record_data){ .kind = KIND_CALL, .key = id }, false);
	store(db, (struct record_data){ .kind = KIND_PARTIES, .key = id }, false);
	record_evict(db, &parties->record);
}

unsigned db_call_count(struct db *db, const char *mcptt_id)
{
	return (unsigned)index_count(&db->calls_by_user, mcptt_id);
}

bool calls_take_stored(struct db *db, const struct record_data *call,
		       const struct db_call_handler *handler)
{
	struct fields fields = { call->value, call->len, false };
	const char *caller = fields_text(&fields);
	const char *callee = fields_text(&fields);

	if (find_own(db, call->key))
		return false;
	if (!handler || fields.failed) {
		store(db, (struct record_data){ .kind = KIND_CALL, .key = call->key }, false);
		return false;
	}
	if (add_own(db, call->key, caller, callee, false) != 0)
		return false;
	if (keep_state(db, find_own(db, call->key), call) == 0 &&
	    handler->adopt(handler->argument, call->key, fields.next, fields.left))
		return true;
	db_call_delete(db, call->key);
	return false;
}

size_t db_calls_restore(struct db *db, const struct db_call_handler *handler)
{
	size_t adopted = 0;

	if (db->cluster)
		return cluster_serve(db->cluster, handler);
	runs_begin(db);
	for (struct record *record; (record = record_next(db, KIND_CALL, NULL));) {
		adopted += calls_take_stored(db, &record->data, handler);
		record_evict(db, record);
	}
	return adopted;
}

void calls_store_own_again(struct db *db)
{
	for (struct record *record = NULL; (record = record_next(db, KIND_PARTIES, record));) {
		const struct parties_record *parties = (const struct parties_record *)record;

		if (parties->is_own)
			store(db, record->data, false);
		if (parties->state)
			store(db, parties->state->data, false);
	}
}

size_t calls_drop_own(struct db *db, const struct db_call_handler *handler)
{
	struct record *next = record_next(db, KIND_PARTIES, NULL);
	size_t dropped = 0;

	for (struct record *record; (record = next);) {
		struct parties_record *parties = (struct parties_record *)record;
		bool was_own = parties->is_own;

		parties->is_own = false;
		if (was_own)
			handler->drop(handler->argument, record->data.key);
		next = record_next(db, KIND_PARTIES, record);
		if (was_own)
			record_evict(db, record);
		dropped += was_own;
	}
	return dropped;
}

void calls_forget_others(struct db *db)
{
	struct record *next = record_next(db, KIND_PARTIES, NULL);

	for (struct record *record; (record = next);) {
		next = record_next(db, KIND_PARTIES, record);
		if (!calls_is_own(record))
			record_evict(db, record);
	}
}
