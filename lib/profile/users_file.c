#include "lib/profile/users_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/table.h"
#include "lib/json/file.h"
#include "lib/json/stream.h"
#include "lib/profile/keys.h"
#include "lib/profile/packed.h"

static size_t enter_user(struct json_reader *reader, size_t index, const char *mcptt_id)
{
	size_t mark = json_reader_enter(reader, "users");

	json_reader_enter_item(reader, index);
	reader->subject = mcptt_id;
	return mark;
}

static void leave_user(struct json_reader *reader, size_t mark)
{
	reader->subject = NULL;
	json_reader_leave(reader, mark);
}

void users_file_fail_duplicate(struct json_reader *reader, size_t index, const char *mcptt_id,
			       const char *public_id, size_t first_index, const char *first_id)
{
	size_t mark = enter_user(reader, index, mcptt_id);

	if (public_id)
		json_reader_fail(reader, "public_ids",
				 "duplicate public identity %s, also at users[%zu] (%s); "
				 "expected each once",
				 public_id, first_index, first_id);
	else
		json_reader_fail(reader, "mcptt_id",
				 "duplicate user, also at users[%zu]; expected each MCPTT ID once",
				 first_index);
	leave_user(reader, mark);
}

struct claim {
	struct table_entry entry;
	const struct profile *owner;
};

struct identity_index {
	struct table mcptt_ids;
	struct table public_ids;
	struct claim *unused; /* there is one for each identity in the file */
	bool out_of_memory;
};

/* Notes that `profile` has the identity, and returns whoever had it before. */
static const struct profile *claim(struct identity_index *taken, struct table *owners,
				   const char *identity, const struct profile *profile)
{
	struct table_entry *entry = table_find(owners, identity);

	if (entry)
		return CONTAINER_OF(entry, struct claim, entry)->owner;
	taken->unused->owner = profile;
	if (table_add(owners, &taken->unused++->entry, identity) != 0)
		taken->out_of_memory = true;
	return NULL;
}

static void empty(struct table *table)
{
	for (struct table_entry *entry; (entry = table_first(table)) != NULL;)
		table_remove(table, entry);
}

static void claim_identities(struct json_reader *reader, struct identity_index *taken,
			     const struct profile_list *list, size_t index)
{
	const struct profile *profile = &list->items[index];
	const struct profile *owner = claim(taken, &taken->mcptt_ids, profile->mcptt_id, profile);

	if (owner) {
		users_file_fail_duplicate(reader, index, profile->mcptt_id, NULL,
					  (size_t)(owner - list->items), NULL);
		return;
	}
	for (size_t i = 0; i < profile->public_ids.count; i++) {
		char *public_id = profile->public_ids.items[i];

		owner = claim(taken, &taken->public_ids, public_id, profile);
		if (owner)
			users_file_fail_duplicate(reader, index, profile->mcptt_id, public_id,
						  (size_t)(owner - list->items), owner->mcptt_id);
	}
}

/* An import checks again across all its files, but cannot name the two places. */
static void check_duplicates(struct json_reader *reader, const struct profile_list *list)
{
	size_t identities = 0;

	for (size_t i = 0; i < list->count; i++)
		identities += 1 + list->items[i].public_ids.count;

	struct claim *claims = calloc(identities + 1, sizeof(*claims));
	struct identity_index taken = { .unused = claims, .out_of_memory = !claims };

	for (size_t i = 0; i < list->count && !taken.out_of_memory; i++)
		claim_identities(reader, &taken, list, i);
	reader->out_of_memory |= taken.out_of_memory;
	empty(&taken.mcptt_ids);
	empty(&taken.public_ids);
	free(claims);
}

/* Packs the profile that each user starts from. */
static void read_defaults(struct json_reader *reader, json_t *defaults, struct buf *packed)
{
	const struct json_key *keys = json_keys_find(users_file_keys, "defaults")->keys;
	size_t mark = json_reader_enter(reader, "defaults");
	struct profile profile = { 0 };

	json_keys_preset(reader, profile_keys, &profile);
	if (defaults)
		json_keys_read(reader, keys, defaults, &profile);
	json_reader_leave(reader, mark);
	profile_pack(&profile, packed);
	reader->out_of_memory |= packed->failed;
	profile_free(&profile);
}

/* All but the users themselves. */
static void read_outline(struct json_reader *reader, json_t *root, struct buf *packed_defaults)
{
	json_keys_read(reader, users_file_keys, root, &(struct profile_list){ 0 });
	read_defaults(reader, json_object_get(root, "defaults"), packed_defaults);
}

static bool has_no_fault(const struct json_reader *reader)
{
	return reader->faults == 0 && !reader->out_of_memory;
}

static void read_user(struct json_reader *reader, const struct buf *packed_defaults, size_t index,
		      json_t *user, struct profile *profile)
{
	size_t mark =
		enter_user(reader, index, json_string_value(json_object_get(user, "mcptt_id")));

	if (profile_unpack(packed_defaults->data, profile) == 0)
		profile_read(reader, user, profile);
	else
		reader->out_of_memory = true;
	leave_user(reader, mark);
}

static void read_users(struct json_reader *reader, const struct buf *packed_defaults, json_t *users,
		       struct profile_list *list)
{
	list->items = calloc(json_array_size(users) + 1, sizeof(*list->items));
	if (!list->items) {
		reader->out_of_memory = true;
		return;
	}
	for (; list->count < json_array_size(users); list->count++)
		read_user(reader, packed_defaults, list->count, json_array_get(users, list->count),
			  &list->items[list->count]);
	if (has_no_fault(reader))
		check_duplicates(reader, list);
}

int profile_list_from_json(const char *name, json_t *root, struct profile_list *list,
			   struct buf *error)
{
	struct json_reader reader = { .file = name, .error = error };
	struct profile_list users = { 0 };
	struct buf defaults = { 0 };

	read_outline(&reader, root, &defaults);
	if (has_no_fault(&reader))
		read_users(&reader, &defaults, json_object_get(root, "users"), &users);
	buf_free(&defaults);

	int err = json_reader_finish(&reader);

	if (err)
		profile_list_free(&users);
	else
		*list = users;
	return err;
}

int profile_list_load(const char *path, struct profile_list *list, struct buf *error)
{
	json_t *root = NULL;
	int err = json_file_load(path, &root, error);

	if (!err)
		err = profile_list_from_json(path, root, list, error);
	json_decref(root);
	return err;
}

struct scan {
	users_file_visitor *visit;
	void *argument;
	json_t *defaults;
	struct buf packed_defaults;
	/* The users' faults are told only if the file has none in its syntax or its outline. */
	struct json_reader reader;
	struct buf faults;
};

static int stop_at_defaults(void *argument, const char *key, size_t index, json_t *value)
{
	struct scan *scan = argument;

	if (index != JSON_STREAM_WHOLE || strcmp(key, "defaults") != 0)
		return 0;
	scan->defaults = json_incref(value);
	return ECANCELED;
}

static int visit_user(void *argument, const char *key, size_t index, json_t *value)
{
	struct scan *scan = argument;
	struct profile profile = { 0 };
	int err = 0;

	if (index == JSON_STREAM_WHOLE || strcmp(key, "users") != 0 || scan->reader.out_of_memory)
		return 0;
	read_user(&scan->reader, &scan->packed_defaults, index, value, &profile);
	if (has_no_fault(&scan->reader))
		err = scan->visit(scan->argument, &profile);
	profile_free(&profile);
	return err;
}

static int report_faults(struct scan *scan, json_t *outline, struct buf *error)
{
	struct json_reader reader = { .file = scan->reader.file, .error = error };
	json_t *defaults = json_object_get(outline, "defaults");
	struct buf unused = { 0 };
	int err;

	read_outline(&reader, outline, &unused);
	buf_free(&unused);
	if (has_no_fault(&reader) && defaults != scan->defaults &&
	    !json_equal(defaults, scan->defaults))
		json_reader_fail(&reader, NULL, "the file changed while it was being read");
	if ((err = json_reader_finish(&reader)) != 0)
		return err;
	if ((err = json_reader_finish(&scan->reader)) != 0) {
		error_start_line(error);
		buf_add_text(error, buf_text(&scan->faults));
	}
	return err;
}

int users_file_scan(const char *path, users_file_visitor *visit, void *argument, struct buf *error)
{
	struct scan scan = { visit, argument, .reader = { .file = path, .error = &scan.faults } };
	struct json_stream *stream = NULL;
	json_t *outline = NULL;
	int err = json_stream_open(&stream, path, error);

	/* The defaults may stand after the users. */
	if (!err)
		err = json_stream_read(stream, stop_at_defaults, &scan, NULL, error);
	if (!err || err == ECANCELED) {
		read_defaults(&scan.reader, scan.defaults, &scan.packed_defaults);
		err = json_stream_read(stream, visit_user, &scan, &outline, error);
	}
	if (!err)
		err = report_faults(&scan, outline, error);
	json_decref(outline);
	json_decref(scan.defaults);
	buf_free(&scan.packed_defaults);
	buf_free(&scan.faults);
	json_stream_close(stream);
	return err;
}
