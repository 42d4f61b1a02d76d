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
	const char *node; /* its address, or NULL */
	struct index_member members[2];
	struct index_member claim;
	bool is_own;
	bool has_state;
	struct record_change *state; /* in a cluster */
};

struct call_table {
	struct table by_user;
	struct table claims;            /* by group */
	struct db_call_handler handler; /* once calls can be served */
	bool has_adopted;               /* since the handler was last told */
};

static bool is_further_record(const char *id)
{
	return strchr(id, '/') != NULL;
}

static int link_parties(void *state, struct record *record, struct fields *fields)
{
	struct call_table *table = state;
	struct parties_record *parties = (struct parties_record *)record;
	int err;

	parties->caller = fields_text(fields);
	parties->callee = fields_text(fields);
	parties->node = fields->left ? fields_text(fields) : NULL;
	if (fields->failed)
		return EINVAL;
	err = index_add(&table->by_user, &parties->members[0], parties->caller, 0);
	if (err)
		return err;
	if (strcmp(parties->caller, parties->callee) != 0)
		return index_add(&table->by_user, &parties->members[1], parties->callee, 0);
	return parties->node ? index_add(&table->claims, &parties->claim, parties->caller, 0) : 0;
}

static void unlink_parties(void *state, struct record *record)
{
	struct call_table *table = state;
	struct parties_record *parties = (struct parties_record *)record;

	for (size_t i = 0; i < ARRAY_LEN(parties->members); i++)
		index_remove(&table->by_user, &parties->members[i]);
	index_remove(&table->claims, &parties->claim);
	if (parties->state)
		change_free(parties->state);
}

static int link_call(UNUSED void *state, UNUSED struct record *record, struct fields *fields)
{
	fields_text(fields);
	fields_text(fields);
	return fields->failed ? EINVAL : 0;
}

static bool is_own(const struct record *parties)
{
	return ((const struct parties_record *)parties)->is_own;
}

const struct record_type parties_type = {
	.size = sizeof(struct parties_record),
	.state_size = sizeof(struct call_table),
	.link = link_parties,
	.unlink = unlink_parties,
	.is_own = is_own,
};
const struct record_type calls_type = { .size = sizeof(struct record), .link = link_call };

static struct call_table *table_of(const struct db *db)
{
	return db->records.states[KIND_PARTIES];
}

static struct parties_record *find_own(struct db *db, const char *id)
{
	struct record *record = record_find(&db->records, KIND_PARTIES, id);

	return record && is_own(record) ? (struct parties_record *)record : NULL;
}

static void store(struct db *db, struct record_data data, bool unstored)
{
	if (db->cluster)
		data.version = cluster_lease_epoch(db->cluster);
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
	if (db->cluster && strcmp(caller, callee) == 0 && !is_further_record(id))
		fields_add_text(&value, cluster_address(db->cluster));
	data = (struct record_data){ KIND_PARTIES, id, value.data, value.len, 0 };
	if ((err = value.failed ? ENOMEM : record_apply(&db->records, &data)) == 0) {
		struct parties_record *parties =
			(struct parties_record *)record_find(&db->records, KIND_PARTIES, id);

		parties->is_own = true;
		parties->has_state = !is_new;
		store(db, data, is_new);
	}
	buf_free(&value);
	return err;
}

int db_call_add(struct db *db, const char *id, const char *caller, const char *callee)
{
	if (db->cluster && cluster_is_standby(db->cluster)) {
		log_limited(LEVEL_WARNING, "cluster_call_refused",
			    LOG_TEXT("address", cluster_address(db->cluster)));
		return EADDRNOTAVAIL;
	}
	return record_find(&db->records, KIND_PARTIES, id) ? EEXIST
							   : add_own(db, id, caller, callee, true);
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
	/* Not a copy of the parties record, which may gain fields: the state follows two names. */
	fields_add_text(&value, parties->caller);
	fields_add_text(&value, parties->callee);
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
	record_evict(&db->records, &parties->record);
}

unsigned db_call_count(struct db *db, const char *mcptt_id)
{
	return (unsigned)index_count(&table_of(db)->by_user, mcptt_id);
}

/* A claim of our own address is ours, or is about to be. */
static const char *other_node(const struct db *db, const struct parties_record *parties)
{
	bool is_other = parties && parties->node && db->cluster &&
			strcmp(parties->node, cluster_address(db->cluster)) != 0;

	return is_other ? parties->node : NULL;
}

const char *db_call_node_of_group(struct db *db, const char *group_id)
{
	const char *node = NULL;

	for (const struct index_member *claim = index_first(&table_of(db)->claims, group_id);
	     claim && !node; claim = index_next(claim))
		node = other_node(db, CONTAINER_OF(claim, struct parties_record, claim));
	return node;
}

const char *db_call_node(struct db *db, const char *id)
{
	return other_node(db, (struct parties_record *)record_find(&db->records, KIND_PARTIES, id));
}

static void discard_stored(struct db *db, const char *id)
{
	store(db, (struct record_data){ .kind = KIND_CALL, .key = id }, false);
	store(db, (struct record_data){ .kind = KIND_PARTIES, .key = id }, false);
}

/* After a failure the call is not ours, and unless it is to be offered again, deleted. */
static int offer_stored(struct db *db, const struct record_data *call)
{
	const struct db_call_handler *handler = &table_of(db)->handler;
	struct fields fields = { call->value, call->len, false };
	const char *caller = fields_text(&fields);
	const char *callee = fields_text(&fields);

	if (fields.failed) {
		discard_stored(db, call->key);
		return EINVAL;
	}

	int err = add_own(db, call->key, caller, callee, false);

	if (err)
		return err;
	if ((err = keep_state(db, find_own(db, call->key), call)) == 0)
		err = handler->adopt(handler->argument, call->key, fields.next, fields.left);
	if (err == ENOMEM && !db->cluster)
		record_evict(&db->records, &find_own(db, call->key)->record);
	else if (err)
		db_call_delete(db, call->key);
	table_of(db)->has_adopted |= !err;
	return err;
}

static void end_offers(void *argument)
{
	struct call_table *table = table_of(argument);

	if (table->has_adopted && table->handler.adopted)
		table->handler.adopted(table->handler.argument);
	table->has_adopted = false;
}

static bool take_stored(void *argument, const struct record_data *call, bool adopt)
{
	struct db *db = argument;

	if (find_own(db, call->key))
		return false;
	if (!adopt)
		discard_stored(db, call->key);
	return adopt && offer_stored(db, call) == 0 && !is_further_record(call->key);
}

static void store_own_again(void *argument)
{
	struct db *db = argument;

	for (struct record *record = NULL;
	     (record = record_next(&db->records, KIND_PARTIES, record));) {
		const struct parties_record *parties = (const struct parties_record *)record;

		if (parties->is_own)
			store(db, record->data, false);
		if (parties->state)
			store(db, parties->state->data, false);
	}
}

static size_t drop_own(void *argument)
{
	struct db *db = argument;
	const struct db_call_handler *handler = &table_of(db)->handler;
	struct record *next = record_next(&db->records, KIND_PARTIES, NULL);
	size_t dropped = 0;

	for (struct record *record; (record = next);) {
		struct parties_record *parties = (struct parties_record *)record;
		bool was_own = parties->is_own;

		parties->is_own = false;
		if (was_own)
			handler->drop(handler->argument, record->data.key);
		next = record_next(&db->records, KIND_PARTIES, record);
		dropped += was_own && !is_further_record(record->data.key);
		if (was_own)
			record_evict(&db->records, record);
	}
	return dropped;
}

size_t db_calls_restore_rest(struct db *db)
{
	struct record *next = db->cluster ? NULL : record_next(&db->records, KIND_CALL, NULL);
	size_t adopted = 0;

	for (struct record *record; (record = next);) {
		int err = offer_stored(db, &record->data);

		next = record_next(&db->records, KIND_CALL, record);
		adopted += !err && !is_further_record(record->data.key);
		if (err != ENOMEM)
			record_evict(&db->records, record);
	}
	end_offers(db);
	return adopted;
}

size_t db_calls_restore(struct db *db, const struct db_call_handler *handler)
{
	struct cluster_call_handler for_cluster = { store_own_again, take_stored, end_offers,
						    drop_own, db };

	table_of(db)->handler = *handler;
	if (db->cluster)
		return cluster_serve(db->cluster, &for_cluster);
	runs_begin(db);
	return db_calls_restore_rest(db);
}
