#include "db/emergencies.h"

#include <errno.h>
#include <string.h>

#include "db/internal.h"
#include "lib/base/text.h"
#include "lib/base/uri.h"

#define PAIR_KEY_SIZE (2 * URI_SIZE)

struct emergency_record {
	struct record record;
	struct db_emergency public;
};

struct emergency_watcher {
	void (*changed)(void *argument, const char *user, bool in_emergency);
	void *argument;
};

struct pair_record {
	struct record record;
	struct db_pair public;
};

static bool delete_if_found(struct db *db, struct record *record)
{
	if (record)
		record_delete(&db->records, record, CAUSE_REQUEST);
	return record != NULL;
}

static int link_emergency(UNUSED void *state, struct record *record, struct fields *fields)
{
	struct db_emergency *emergency = &((struct emergency_record *)record)->public;

	emergency->user = record->data.key;
	emergency->peer = fields_text(fields);
	emergency->since_ms = fields_int(fields, INT64_MIN, INT64_MAX);
	emergency->alert = fields_int(fields, 0, 1);
	emergency->alert_only = fields_int(fields, 0, 1);
	return fields->failed ? EINVAL : 0;
}

static const struct db_emergency *emergency_of(const struct record *record)
{
	return record ? &((const struct emergency_record *)record)->public : NULL;
}

int db_emergency_put(struct db *db, const struct db_emergency *emergency)
{
	char key[URI_SIZE];
	struct buf value = { 0 };

	if (!text_copy(key, sizeof(key), emergency->user) || !*key)
		return EINVAL;
	fields_add_text(&value, emergency->peer);
	fields_add_int(&value, emergency->since_ms);
	fields_add_int(&value, emergency->alert);
	fields_add_int(&value, emergency->alert_only);
	return record_put(&db->records, KIND_EMERGENCY, key, &value, CAUSE_REQUEST);
}

bool db_emergency_delete(struct db *db, const char *user)
{
	return delete_if_found(db, record_find(&db->records, KIND_EMERGENCY, user));
}

const struct db_emergency *db_emergency_find(struct db *db, const char *user)
{
	return emergency_of(record_find(&db->records, KIND_EMERGENCY, user));
}

const struct db_emergency *db_emergency_next(struct db *db, const struct db_emergency *after)
{
	const struct record *last =
		after ? &CONTAINER_OF(after, const struct emergency_record, public)->record : NULL;

	return emergency_of(record_next(&db->records, KIND_EMERGENCY, last));
}

void db_emergencies_watch(struct db *db,
			  void (*changed)(void *argument, const char *user, bool in_emergency),
			  void *argument)
{
	struct emergency_watcher *watcher = db->records.states[KIND_EMERGENCY];

	*watcher = (struct emergency_watcher){ changed, argument };
}

static bool is_in_emergency(struct records *records, const char *user)
{
	const struct db_emergency *emergency =
		emergency_of(record_find(records, KIND_EMERGENCY, user));

	return emergency && !emergency->alert_only;
}

static int apply_remote_emergency(struct records *records, const struct record_data *data)
{
	const struct emergency_watcher *watcher = records->states[KIND_EMERGENCY];
	char user[URI_SIZE];
	bool was = is_in_emergency(records, data->key);
	int err = text_copy(user, sizeof(user), data->key) ? record_apply(records, data) : EINVAL;

	if (!err && watcher->changed && is_in_emergency(records, user) != was)
		watcher->changed(watcher->argument, user, !was);
	return err;
}

const struct record_type emergencies_type = {
	.size = sizeof(struct emergency_record),
	.state_size = sizeof(struct emergency_watcher),
	.link = link_emergency,
	.apply_remote = apply_remote_emergency,
};

static int link_pair(UNUSED void *state, struct record *record, struct fields *fields)
{
	struct db_pair *pair = &((struct pair_record *)record)->public;

	pair->started_by = fields_text(fields);
	pair->peer = fields_text(fields);
	pair->since_ms = fields_int(fields, INT64_MIN, INT64_MAX);
	return fields->failed ? EINVAL : 0;
}

const struct record_type pairs_type = { .size = sizeof(struct pair_record), .link = link_pair };

static const struct db_pair *pair_of(const struct record *record)
{
	return record ? &((const struct pair_record *)record)->public : NULL;
}

static bool make_pair_key(char key[PAIR_KEY_SIZE], const char *one, const char *other)
{
	bool in_order = strcmp(one, other) <= 0;

	return text_format(key, PAIR_KEY_SIZE, "%s %s", in_order ? one : other,
			   in_order ? other : one);
}

static struct record *find_pair(struct db *db, const char *one, const char *other)
{
	char key[PAIR_KEY_SIZE];

	return make_pair_key(key, one, other) ? record_find(&db->records, KIND_PAIR, key) : NULL;
}

int db_pair_put(struct db *db, const struct db_pair *pair)
{
	char key[PAIR_KEY_SIZE];
	struct buf value = { 0 };

	if (!pair->started_by || !pair->peer || !make_pair_key(key, pair->started_by, pair->peer))
		return EINVAL;
	fields_add_text(&value, pair->started_by);
	fields_add_text(&value, pair->peer);
	fields_add_int(&value, pair->since_ms);
	return record_put(&db->records, KIND_PAIR, key, &value, CAUSE_REQUEST);
}

bool db_pair_delete(struct db *db, const char *one, const char *other)
{
	return delete_if_found(db, find_pair(db, one, other));
}

const struct db_pair *db_pair_find(struct db *db, const char *one, const char *other)
{
	return pair_of(find_pair(db, one, other));
}

const struct db_pair *db_pair_next(struct db *db, const struct db_pair *after)
{
	const struct record *last =
		after ? &CONTAINER_OF(after, const struct pair_record, public)->record : NULL;

	return pair_of(record_next(&db->records, KIND_PAIR, last));
}
