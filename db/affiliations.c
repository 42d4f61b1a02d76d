#include "db/affiliations.h"

#include <errno.h>

#include "db/internal.h"
#include "db/live/index.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"

#define KEY_SIZE (3 * URI_SIZE)

struct affiliation_record {
	struct record record;
	struct db_affiliation public;
	struct index_member by_user;
};

struct affiliation_index {
	struct table by_user;
	struct db_user_watcher watcher;
	bool is_remote; /* the change that is being applied */
};

static void report(const struct affiliation_index *index, const char *mcptt_id)
{
	if (index->watcher.changed)
		index->watcher.changed(index->watcher.argument, mcptt_id, !index->is_remote);
}

static int link_affiliation(void *state, struct record *record, struct fields *fields)
{
	struct affiliation_index *index = state;
	struct affiliation_record *affiliation = (struct affiliation_record *)record;
	struct db_affiliation *public = &affiliation->public;

	public->mcptt_id = fields_text(fields);
	public->public_id = fields_text(fields);
	public->device = fields_text(fields);
	public->tuple_id = fields_text(fields);
	public->etag = fields_text(fields);
	public->entity = fields_text(fields);
	public->p_id = fields_text(fields);
	public->published_ms = fields_int(fields, 0, INT64_MAX);
	public->is_published = fields_int(fields, 0, 1);
	for (int64_t left = fields_int(fields, 0, DB_MAX_AFFILIATIONS); left > 0; left--) {
		if (text_list_add(&public->groups, fields_text(fields)) != 0)
			return ENOMEM;
	}
	if (fields->failed || !*public->mcptt_id)
		return EINVAL;
	report(index, public->mcptt_id);
	return index_add(&index->by_user, &affiliation->by_user, public->mcptt_id, 0);
}

static void unlink_affiliation(void *state, struct record *record)
{
	struct affiliation_index *index = state;
	struct affiliation_record *affiliation = (struct affiliation_record *)record;

	if (affiliation->by_user.group)
		report(index, affiliation->public.mcptt_id);
	index_remove(&index->by_user, &affiliation->by_user);
	text_list_free(&affiliation->public.groups);
}

static int apply_remote_affiliation(struct records *records, const struct record_data *data)
{
	struct affiliation_index *index = records->states[KIND_AFFILIATION];

	index->is_remote = true;

	int err = record_apply(records, data);

	index->is_remote = false;
	return err;
}

const struct record_type affiliations_type = {
	.size = sizeof(struct affiliation_record),
	.state_size = sizeof(struct affiliation_index),
	.link = link_affiliation,
	.unlink = unlink_affiliation,
	.apply_remote = apply_remote_affiliation,
};

static struct affiliation_index *index_of(const struct db *db)
{
	return db->records.states[KIND_AFFILIATION];
}

static struct affiliation_record *owner(const struct db_affiliation *public)
{
	return CONTAINER_OF(public, struct affiliation_record, public);
}

static const struct db_affiliation *affiliation_of(const struct record *record)
{
	return record ? &((const struct affiliation_record *)record)->public : NULL;
}

static bool make_key(char key[KEY_SIZE], const char *mcptt_id, const char *public_id,
		     const char *device)
{
	return text_format(key, KEY_SIZE, "%s %s %s", mcptt_id, public_id ? public_id : "",
			   device ? device : "");
}

int db_affiliation_put(struct db *db, const struct db_affiliation *affiliation)
{
	char key[KEY_SIZE];
	struct buf value = { 0 };

	if (!make_key(key, affiliation->mcptt_id, affiliation->public_id, affiliation->device))
		return EINVAL;
	fields_add_text(&value, affiliation->mcptt_id);
	fields_add_text(&value, affiliation->public_id);
	fields_add_text(&value, affiliation->device);
	fields_add_text(&value, affiliation->tuple_id);
	fields_add_text(&value, affiliation->etag);
	fields_add_text(&value, affiliation->entity);
	fields_add_text(&value, affiliation->p_id);
	fields_add_int(&value, affiliation->published_ms);
	fields_add_int(&value, affiliation->is_published);
	fields_add_int(&value, (int64_t)affiliation->groups.count);
	for (size_t i = 0; i < affiliation->groups.count; i++)
		fields_add_text(&value, affiliation->groups.items[i]);
	return record_put(&db->records, KIND_AFFILIATION, key, &value, CAUSE_REQUEST);
}

void db_affiliation_delete(struct db *db, const struct db_affiliation *affiliation)
{
	record_delete(&db->records, &owner(affiliation)->record, CAUSE_EXPIRY);
}

const struct db_affiliation *db_affiliation_find(struct db *db, const char *mcptt_id,
						 const char *public_id, const char *device)
{
	char key[KEY_SIZE];

	if (!make_key(key, mcptt_id, public_id, device))
		return NULL;
	return affiliation_of(record_find(&db->records, KIND_AFFILIATION, key));
}

const struct db_affiliation *db_affiliation_of_user(struct db *db, const char *mcptt_id,
						    const struct db_affiliation *after)
{
	const struct index_member *member = after ? index_next(&owner(after)->by_user)
						  : index_first(&index_of(db)->by_user, mcptt_id);

	return member ? &CONTAINER_OF(member, const struct affiliation_record, by_user)->public
		      : NULL;
}

const struct db_affiliation *db_affiliation_next(struct db *db, const struct db_affiliation *after)
{
	return affiliation_of(
		record_next(&db->records, KIND_AFFILIATION, after ? &owner(after)->record : NULL));
}

void db_affiliations_watch(struct db *db, struct db_user_watcher watcher)
{
	index_of(db)->watcher = watcher;
}
