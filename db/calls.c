/*
 * A call is two records. Its parties stay in memory, and are counted. Its state, which is large and
 * repeats the parties, is in memory only between db_open and db_calls_restore.
 */
#include "db/calls.h"

#include <errno.h>
#include <string.h>

#include "db/internal.h"
#include "db/live/index.h"

struct parties {
	struct record record;
	const char *caller;
	const char *callee;
	struct index_member members[2];
	bool has_state;
};

struct call {
	struct record record;
	const char *caller;
	const char *callee;
	const char *state;
	size_t len;
};

static int link_parties(struct db *db, struct record *record, struct fields *fields)
{
	struct parties *parties = (struct parties *)record;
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
	struct parties *parties = (struct parties *)record;

	for (size_t i = 0; i < ARRAY_LEN(parties->members); i++)
		index_remove(&db->calls_by_user, &parties->members[i]);
}

static int link_call(UNUSED struct db *db, struct record *record, struct fields *fields)
{
	struct call *call = (struct call *)record;

	call->caller = fields_text(fields);
	call->callee = fields_text(fields);
	call->state = fields->next;
	call->len = fields->left;
	return fields->failed ? EINVAL : 0;
}

const struct record_type parties_type = { sizeof(struct parties), link_parties, unlink_parties };
const struct record_type call_type = { sizeof(struct call), link_call, NULL };

static struct parties *find_parties(struct db *db, const char *id)
{
	return (struct parties *)record_find(db, KIND_PARTIES, id);
}

int db_call_add(struct db *db, const char *id, const char *caller, const char *callee)
{
	struct buf value = { 0 };
	int err = ENOMEM;

	if (find_parties(db, id))
		return EEXIST;
	fields_add_text(&value, caller);
	fields_add_text(&value, callee);
	if (!value.failed)
		err = record_apply(db,
				   &(struct item){ KIND_PARTIES, id, value.data, value.len, 0 });
	buf_free(&value);
	return err;
}

int db_call_put(struct db *db, const char *id, const void *state, size_t len)
{
	struct parties *parties = find_parties(db, id);
	struct buf value = { 0 };
	int err = ENOMEM;

	if (!parties)
		return ENOENT;
	fields_add_text(&value, parties->caller);
	fields_add_text(&value, parties->callee);
	buf_add(&value, state, len);
	if (!value.failed) {
		journal_add(&db->journal, &(struct item){ KIND_CALL, id, value.data, value.len, 0 },
			    !parties->has_state);
		parties->has_state = true;
		err = 0;
	}
	buf_free(&value);
	return err;
}

void db_call_delete(struct db *db, const char *id)
{
	struct parties *parties = find_parties(db, id);

	if (!parties)
		return;
	if (parties->has_state)
		journal_add(&db->journal, &(struct item){ .kind = KIND_CALL, .key = id }, false);
	record_forget(db, &parties->record);
}

unsigned db_call_count(struct db *db, const char *mcptt_id)
{
	return (unsigned)index_count(&db->calls_by_user, mcptt_id);
}

static bool offer(struct db *db, const struct call *call, const struct db_call_handler *handler)
{
	const char *id = call->record.item.key;

	if (db_call_add(db, id, call->caller, call->callee) != 0)
		return false;
	find_parties(db, id)->has_state = true;
	if (handler->adopt(handler->argument, id, call->state, call->len))
		return true;
	db_call_delete(db, id);
	return false;
}

size_t db_calls_restore(struct db *db, const struct db_call_handler *handler)
{
	size_t adopted = 0;

	for (struct record *record; (record = record_next(db, KIND_CALL, NULL));) {
		adopted += offer(db, (const struct call *)record, handler);
		record_forget(db, record);
	}
	return adopted;
}
