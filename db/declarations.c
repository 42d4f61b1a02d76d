#include "db/declarations.h"

#include <errno.h>
#include <string.h>

#include "db/emergencies.h"
#include "db/internal.h"
#include "db/live/index.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"

#define DECLARATION_KEY_SIZE (2 * URI_SIZE + 2)

struct declaration_record {
	struct record record;
	struct db_declaration public;
	struct index_member of_user;
	struct index_member of_target;
};

struct declaration_indexes {
	struct table by_user;
	struct table by_target[DECLARATION_TYPES];
	void (*changed)(void *argument, const char *group_id);
	void *argument;
};

static struct declaration_indexes *indexes_of(const struct db *db)
{
	return db->records.states[KIND_DECLARATION];
}

static struct declaration_record *record_of(const struct db_declaration *declaration)
{
	return CONTAINER_OF(declaration, struct declaration_record, public);
}

static const struct db_declaration *declaration_of(const struct record *record)
{
	return record ? &((const struct declaration_record *)record)->public : NULL;
}

static int link_declaration(void *state, struct record *record, struct fields *fields)
{
	struct declaration_indexes *indexes = state;
	struct declaration_record *own = (struct declaration_record *)record;
	struct db_declaration *declaration = &own->public;

	declaration->type = (enum declaration_type)fields_int(fields, 0, DECLARATION_TYPES - 1);
	declaration->user = fields_text(fields);
	declaration->target = fields_text(fields);
	declaration->to_group = fields_int(fields, 0, 1);
	declaration->since_ms = fields_int(fields, 0, INT64_MAX / 2);
	declaration->organization = fields_text(fields);
	declaration->location = fields_text(fields);
	declaration->position.is_known = fields_int(fields, 0, 1);
	declaration->position.latitude = (uint32_t)fields_int(fields, 0, COORDINATE_MAX);
	declaration->position.longitude = (uint32_t)fields_int(fields, 0, COORDINATE_MAX);
	if (fields->failed)
		return EINVAL;
	if (index_add(&indexes->by_user, &own->of_user, declaration->user, 0) != 0)
		return ENOMEM;
	return index_add(&indexes->by_target[declaration->type], &own->of_target,
			 declaration->target, -declaration->since_ms);
}

static void unlink_declaration(void *state, struct record *record)
{
	struct declaration_indexes *indexes = state;
	struct declaration_record *own = (struct declaration_record *)record;

	index_remove(&indexes->by_user, &own->of_user);
	index_remove(&indexes->by_target[own->public.type], &own->of_target);
}

static int apply_remote_declaration(struct records *records, const struct record_data *data)
{
	const struct declaration_indexes *indexes = records->states[KIND_DECLARATION];
	struct record *old = record_find(records, KIND_DECLARATION, data->key);
	char group_id[URI_SIZE] = "";
	char key[DECLARATION_KEY_SIZE];

	if (old && declaration_of(old)->type != DECLARED_ALERT)
		text_copy(group_id, sizeof(group_id), declaration_of(old)->target);

	int err = text_copy(key, sizeof(key), data->key) ? record_apply(records, data) : EINVAL;
	const struct db_declaration *now =
		declaration_of(record_find(records, KIND_DECLARATION, key));

	if (now && now->type != DECLARED_ALERT)
		text_copy(group_id, sizeof(group_id), now->target);
	if (!err && *group_id && indexes->changed)
		indexes->changed(indexes->argument, group_id);
	return err;
}

const struct record_type declarations_type = {
	.size = sizeof(struct declaration_record),
	.state_size = sizeof(struct declaration_indexes),
	.link = link_declaration,
	.unlink = unlink_declaration,
	.apply_remote = apply_remote_declaration,
};

uint64_t db_count_users_in_emergency(struct db *db)
{
	uint64_t count = table_count(&indexes_of(db)->by_user);

	for (const struct db_emergency *each = NULL; (each = db_emergency_next(db, each));)
		count += !db_declaration_of_user(db, each->user, NULL);
	return count;
}

bool db_declarations_have_group_state(const struct db *db)
{
	const struct table *by_target = indexes_of(db)->by_target;

	return table_count(&by_target[DECLARED_EMERGENCY]) ||
	       table_count(&by_target[DECLARED_IMMINENT_PERIL]);
}

void db_declarations_watch(struct db *db, void (*changed)(void *argument, const char *group_id),
			   void *argument)
{
	indexes_of(db)->changed = changed;
	indexes_of(db)->argument = argument;
}

static bool make_key(char key[DECLARATION_KEY_SIZE], enum declaration_type type, const char *user,
		     const char *target)
{
	return text_format(key, DECLARATION_KEY_SIZE, "%d %s %s", type, user, target);
}

static bool has_room(const struct db *db, const char *user)
{
	return db->records.counts[KIND_DECLARATION] < DB_MAX_DECLARATIONS &&
	       index_count(&indexes_of(db)->by_user, user) < DB_MAX_DECLARATIONS_OF_USER;
}

int db_declaration_put(struct db *db, const struct db_declaration *declaration)
{
	char key[DECLARATION_KEY_SIZE];
	struct buf value = { 0 };

	if (!make_key(key, declaration->type, declaration->user, declaration->target))
		return EINVAL;
	/* Only alerts can name ever new targets, and they must not crowd out an emergency. */
	if (declaration->type == DECLARED_ALERT && !has_room(db, declaration->user) &&
	    !record_find(&db->records, KIND_DECLARATION, key))
		return ENOSPC;
	fields_add_int(&value, declaration->type);
	fields_add_text(&value, declaration->user);
	fields_add_text(&value, declaration->target);
	fields_add_int(&value, declaration->to_group);
	fields_add_int(&value, declaration->since_ms);
	fields_add_text(&value, declaration->organization);
	fields_add_text(&value, declaration->location);
	fields_add_int(&value, declaration->position.is_known);
	fields_add_int(&value, declaration->position.latitude);
	fields_add_int(&value, declaration->position.longitude);
	return record_put(&db->records, KIND_DECLARATION, key, &value, CAUSE_REQUEST);
}

void db_declaration_delete(struct db *db, const struct db_declaration *declaration)
{
	record_delete(&db->records, &record_of(declaration)->record, CAUSE_REQUEST);
}

const struct db_declaration *db_declaration_find(struct db *db, enum declaration_type type,
						 const char *user, const char *target)
{
	char key[DECLARATION_KEY_SIZE];

	return make_key(key, type, user, target)
		       ? declaration_of(record_find(&db->records, KIND_DECLARATION, key))
		       : NULL;
}

const struct db_declaration *db_declaration_next(struct db *db, const struct db_declaration *after)
{
	return declaration_of(record_next(&db->records, KIND_DECLARATION,
					  after ? &record_of(after)->record : NULL));
}

const struct db_declaration *db_declaration_of_user(struct db *db, const char *user,
						    const struct db_declaration *after)
{
	struct index_member *member = after ? index_next(&record_of(after)->of_user)
					    : index_first(&indexes_of(db)->by_user, user);

	return member ? &CONTAINER_OF(member, struct declaration_record, of_user)->public : NULL;
}

const struct db_declaration *db_declaration_of_target(struct db *db, enum declaration_type type,
						      const char *target,
						      const struct db_declaration *after)
{
	struct index_member *member = after ? index_next(&record_of(after)->of_target)
					    : index_first(&indexes_of(db)->by_target[type], target);

	return member ? &CONTAINER_OF(member, struct declaration_record, of_target)->public : NULL;
}
