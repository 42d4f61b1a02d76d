#include "db/partner_affiliations.h"

#include <errno.h>

#include "db/internal.h"
#include "db/live/index.h"
#include "lib/base/deadlines.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"

#define KEY_SIZE (2 * URI_SIZE)

struct partner_affiliation_record {
	struct record record;
	struct db_partner_affiliation public;
	struct index_member by_user;
	struct index_member by_call_id;
	struct deadline deadline;
};

struct partner_affiliation_indexes {
	struct table by_user;
	struct table by_call_id;
	struct deadlines deadlines;
	struct db_user_watcher watcher;
};

static int link_affiliation(void *state, struct record *record, struct fields *fields)
{
	struct partner_affiliation_indexes *indexes = state;
	struct partner_affiliation_record *affiliation =
		(struct partner_affiliation_record *)record;
	struct db_partner_affiliation *public = &affiliation->public;

	public->mcptt_id = fields_text(fields);
	public->group_id = fields_text(fields);
	public->clients = fields_int(fields, 0, INT64_MAX);
	public->p_id = fields_text(fields);
	public->is_published = fields_int(fields, 0, 1);
	public->is_confirmed = fields_int(fields, 0, 1);
	public->call_id = fields_text(fields);
	public->renew_ms = fields_int(fields, 0, INT64_MAX);
	public->retry_ms = fields_int(fields, 0, INT64_MAX);
	public->session_id = fields_text(fields);
	public->partner_session = fields_text(fields);
	if (fields->failed)
		return EINVAL;
	if (indexes->watcher.changed)
		indexes->watcher.changed(indexes->watcher.argument, public->mcptt_id, false);
	affiliation->deadline.at_ms =
		public->is_published && public->renew_ms ? public->renew_ms : public->retry_ms;
	if (index_add(&indexes->by_user, &affiliation->by_user, public->mcptt_id, 0) != 0 ||
	    (*public->call_id &&
	     index_add(&indexes->by_call_id, &affiliation->by_call_id, public->call_id, 0) != 0))
		return ENOMEM;
	return deadlines_add(&indexes->deadlines, &affiliation->deadline);
}

static void unlink_affiliation(void *state, struct record *record)
{
	struct partner_affiliation_indexes *indexes = state;
	struct partner_affiliation_record *affiliation =
		(struct partner_affiliation_record *)record;

	index_remove(&indexes->by_user, &affiliation->by_user);
	index_remove(&indexes->by_call_id, &affiliation->by_call_id);
	deadlines_remove(&indexes->deadlines, &affiliation->deadline);
}

const struct record_type partner_affiliations_type = {
	.size = sizeof(struct partner_affiliation_record),
	.state_size = sizeof(struct partner_affiliation_indexes),
	.link = link_affiliation,
	.unlink = unlink_affiliation,
};

#define PUBLIC_OF(pointer, member)                                                                 \
	((pointer)                                                                                 \
		 ? &CONTAINER_OF(pointer, const struct partner_affiliation_record, member)->public \
		 : NULL)

static struct partner_affiliation_indexes *indexes_of(const struct db *db)
{
	return db->records.states[KIND_PARTNER_AFFILIATION];
}

static struct partner_affiliation_record *owner(const struct db_partner_affiliation *public)
{
	return CONTAINER_OF(public, struct partner_affiliation_record, public);
}

int db_partner_affiliation_put(struct db *db, const struct db_partner_affiliation *affiliation)
{
	char key[KEY_SIZE];
	struct buf value = { 0 };

	if (!text_format(key, sizeof(key), "%s %s", affiliation->mcptt_id, affiliation->group_id))
		return EINVAL;
	fields_add_text(&value, affiliation->mcptt_id);
	fields_add_text(&value, affiliation->group_id);
	fields_add_int(&value, affiliation->clients);
	fields_add_text(&value, affiliation->p_id);
	fields_add_int(&value, affiliation->is_published);
	fields_add_int(&value, affiliation->is_confirmed);
	fields_add_text(&value, affiliation->call_id);
	fields_add_int(&value, affiliation->renew_ms);
	fields_add_int(&value, affiliation->retry_ms);
	fields_add_text(&value, affiliation->session_id);
	fields_add_text(&value, affiliation->partner_session);
	return record_put(&db->records, KIND_PARTNER_AFFILIATION, key, &value, CAUSE_REQUEST);
}

void db_partner_affiliation_delete(struct db *db, const struct db_partner_affiliation *affiliation)
{
	record_delete(&db->records, &owner(affiliation)->record, CAUSE_REQUEST);
}

const struct db_partner_affiliation *
db_partner_affiliation_find(struct db *db, const char *mcptt_id, const char *group_id)
{
	char key[KEY_SIZE];
	const struct record *record =
		text_format(key, sizeof(key), "%s %s", mcptt_id, group_id)
			? record_find(&db->records, KIND_PARTNER_AFFILIATION, key)
			: NULL;

	return PUBLIC_OF(record, record);
}

const struct db_partner_affiliation *db_partner_affiliation_of_call_id(struct db *db,
								       const char *call_id)
{
	const struct index_member *member = index_first(&indexes_of(db)->by_call_id, call_id);

	return PUBLIC_OF(member, by_call_id);
}

const struct db_partner_affiliation *
db_partner_affiliation_of_user(struct db *db, const char *mcptt_id,
			       const struct db_partner_affiliation *after)
{
	const struct index_member *member = after ? index_next(&owner(after)->by_user)
						  : index_first(&indexes_of(db)->by_user, mcptt_id);

	return PUBLIC_OF(member, by_user);
}

const struct db_partner_affiliation *db_partner_affiliation_due(struct db *db, int64_t now_ms)
{
	const struct deadline *first = deadlines_first(&indexes_of(db)->deadlines);

	return first && first->at_ms > now_ms ? NULL : PUBLIC_OF(first, deadline);
}

void db_partner_affiliations_watch(struct db *db, struct db_user_watcher watcher)
{
	indexes_of(db)->watcher = watcher;
}
