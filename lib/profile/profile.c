#include "lib/profile/profile.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/table.h"
#include "lib/base/uri.h"
#include "lib/json/file.h"
#include "lib/profile/keys.h"

const char *right_name(enum right right)
{
	return right_keys[right].name;
}

bool profile_allows(const struct profile *profile, enum right right)
{
	return profile->rights & RIGHT_BIT(right);
}

void profile_free(struct profile *profile)
{
	json_keys_free(profile_keys, profile);
	*profile = (struct profile){ 0 };
}

void profile_list_free(struct profile_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		profile_free(&list->items[i]);
	free(list->items);
	*list = (struct profile_list){ 0 };
}

static const struct json_key *defaults_keys(void)
{
	return json_keys_find(users_file_keys, "defaults")->keys;
}

static void read_profile(struct json_reader *reader, json_t *defaults, json_t *user,
			 struct profile *profile)
{
	size_t faults_before = reader->faults;
	char uri[URI_SIZE];

	json_keys_preset(reader, profile_keys, profile);
	if (defaults)
		json_keys_read(reader, defaults_keys(), defaults, profile);
	json_keys_read(reader, profile_keys, user, profile);
	if (reader->faults > faults_before || reader->out_of_memory)
		return;
	if (profile->public_ids.count == 0 &&
	    text_list_add(&profile->public_ids, profile->mcptt_id) != 0)
		reader->out_of_memory = true;
	if (profile->designated_device && uri_normalize(uri, profile->designated_device) == 0 &&
	    !text_list_contains(&profile->public_ids, uri))
		json_reader_fail(reader, "designated_device",
				 "expected one of the user's public_ids, but found %s", uri);
}

struct claim {
	struct table_entry entry;
	const struct profile *owner;
};

struct identities {
	struct table mcptt_ids;
	struct table public_ids;
	struct claim *unused; /* there is one for each identity in the file */
	bool out_of_memory;
};

/* Notes that `profile` has the identity, and returns whoever had it before. */
static const struct profile *claim(struct identities *taken, struct table *owners,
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

static void claim_identities(struct json_reader *reader, struct identities *taken,
			     const struct profile_list *list, struct profile *profile)
{
	const struct profile *owner = claim(taken, &taken->mcptt_ids, profile->mcptt_id, profile);

	if (owner) {
		json_reader_fail(reader, "mcptt_id",
				 "duplicate user, also at users[%td]; expected each MCPTT ID once",
				 owner - list->items);
		return;
	}
	for (size_t i = 0; i < profile->public_ids.count; i++) {
		char *public_id = profile->public_ids.items[i];

		owner = claim(taken, &taken->public_ids, public_id, profile);
		if (owner)
			json_reader_fail(reader, "public_ids",
					 "duplicate public identity %s, also at users[%td] (%s); "
					 "expected each once",
					 public_id, owner - list->items, owner->mcptt_id);
	}
}

static void check_duplicates(struct json_reader *reader, const struct profile_list *list)
{
	size_t identities = 0;

	for (size_t i = 0; i < list->count; i++)
		identities += 1 + list->items[i].public_ids.count;

	struct claim *claims = calloc(identities + 1, sizeof(*claims));
	struct identities taken = { .unused = claims, .out_of_memory = !claims };

	for (size_t i = 0; i < list->count && !taken.out_of_memory; i++) {
		size_t mark = json_reader_enter_item(reader, i);

		reader->subject = list->items[i].mcptt_id;
		claim_identities(reader, &taken, list, &list->items[i]);
		json_reader_leave(reader, mark);
	}
	reader->out_of_memory |= taken.out_of_memory;
	empty(&taken.mcptt_ids);
	empty(&taken.public_ids);
	free(claims);
}

/* Once by themselves, so that a fault in them is not reported again for every user. */
static void check_defaults(struct json_reader *reader, json_t *defaults)
{
	struct profile scratch = { 0 };
	size_t mark = json_reader_enter(reader, "defaults");

	json_keys_read(reader, defaults_keys(), defaults, &scratch);
	json_reader_leave(reader, mark);
	profile_free(&scratch);
}

static void read_users(struct json_reader *reader, json_t *defaults, json_t *users,
		       struct profile_list *list)
{
	list->items = calloc(json_array_size(users) + 1, sizeof(*list->items));
	if (!list->items) {
		reader->out_of_memory = true;
		return;
	}
	json_reader_enter(reader, "users");
	for (; list->count < json_array_size(users); list->count++) {
		json_t *user = json_array_get(users, list->count);
		size_t mark = json_reader_enter_item(reader, list->count);

		reader->subject = json_string_value(json_object_get(user, "mcptt_id"));
		read_profile(reader, defaults, user, &list->items[list->count]);
		json_reader_leave(reader, mark);
	}
	if (reader->faults == 0 && !reader->out_of_memory)
		check_duplicates(reader, list);
}

int profile_list_from_json(const char *name, json_t *root, struct profile_list *list,
			   struct buf *error)
{
	struct json_reader reader = { .file = name, .error = error };
	json_t *defaults = json_object_get(root, "defaults");
	struct profile_list users = { 0 };

	json_keys_read(&reader, users_file_keys, root, &users);
	if (defaults)
		check_defaults(&reader, defaults);
	if (reader.faults == 0)
		read_users(&reader, defaults, json_object_get(root, "users"), &users);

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

int profile_from_json(json_t *user, struct profile *profile, struct buf *error)
{
	struct json_reader reader = { .error = error };

	*profile = (struct profile){ 0 };
	read_profile(&reader, NULL, user, profile);

	int err = json_reader_finish(&reader);

	if (err)
		profile_free(profile);
	return err;
}

json_t *profile_to_json(const struct profile *profile)
{
	return json_keys_write(profile_keys, profile);
}
