#include "lib/profile/diff.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/profile/keys.h"

#define MAX_ENTRIES_NAMED 10

/* The entries as the keys of an object, which keeps their order and drops repeats. */
static json_t *set_of(const json_t *list)
{
	json_t *set = json_object();

	for (size_t i = 0; i < json_array_size(list); i++) {
		if (json_object_set_new(set, json_string_value(json_array_get(list, i)),
					json_null()) != 0) {
			json_decref(set);
			return NULL;
		}
	}
	return set;
}

/* At most `limit` keys of the set, but none of `except`, which may be NULL. */
static json_t *list_of(json_t *set, const json_t *except, size_t limit)
{
	json_t *list = set ? json_array() : NULL;

	for (void *at = json_object_iter(set); at && json_array_size(list) < limit;
	     at = json_object_iter_next(set, at)) {
		const char *entry = json_object_iter_key(at);

		if (!json_object_get(except, entry) &&
		    json_array_append_new(list, json_string(entry)) != 0) {
			json_decref(list);
			return NULL;
		}
	}
	return list;
}

static json_t *name_of(const char *section, const struct json_key *key)
{
	return section ? json_sprintf("%s.%s", section, key->name) : json_string(key->name);
}

/* The store drops repeats, so `from` has none, and those in `to` are no change. */
int profile_diff_add_list(json_t *changes, json_t *name, const json_t *from, const json_t *to)
{
	json_t *had = set_of(from);
	json_t *has = set_of(to);
	json_t *kept = list_of(has, NULL, SIZE_MAX);
	int failed = 0;

	if (!json_equal(from, kept))
		failed = json_array_append_new(
			changes, json_pack("{s:O, s:I, s:I, s:o, s:o}", "key", name, "from",
					   (json_int_t)json_object_size(had), "to",
					   (json_int_t)json_object_size(has), "added",
					   list_of(has, had, MAX_ENTRIES_NAMED), "removed",
					   list_of(had, has, MAX_ENTRIES_NAMED)));
	json_decref(name);
	json_decref(had);
	json_decref(has);
	json_decref(kept);
	return failed;
}

static int add_change(json_t *changes, const char *section, const struct json_key *key,
		      const void *old, const void *new)
{
	json_t *from = json_key_write(key, old);
	json_t *to = json_key_write(key, new);
	int failed = !from || !to;

	if (!failed && !json_equal(from, to))
		failed =
			key->flags & KEY_LIST
				? profile_diff_add_list(changes, name_of(section, key), from, to)
				: json_array_append_new(changes, json_pack("{s:o, s:O, s:O}", "key",
									   name_of(section, key),
									   "from", from, "to", to));
	json_decref(from);
	json_decref(to);
	return failed;
}

static int add_changes(json_t *changes, const char *section, const struct json_key *keys,
		       const char *old, const char *new)
{
	int failed = 0;

	for (const struct json_key *key = keys; key->name && !failed; key++) {
		if (key->kind == KEY_OBJECT)
			failed = add_changes(changes, key->name, key->keys, old + key->offset,
					     new + key->offset);
		else if (!(key->flags & KEY_SECRET))
			failed = add_change(changes, section, key, old, new);
	}
	return failed;
}

json_t *profile_diff_keys(const struct json_key *keys, const void *old, const void *new)
{
	json_t *changes = json_array();

	if (add_changes(changes, NULL, keys, old, new) == 0)
		return changes;
	json_decref(changes);
	return NULL;
}

json_t *profile_diff(const struct profile *old, const struct profile *new)
{
	return profile_diff_keys(profile_keys, old, new);
}

int profile_diff_add_password(json_t *changes, const char *action)
{
	json_t *change = json_pack("{s:s, s:s}", "key", "password", "action", action);

	return json_array_append_new(changes, change) == 0 ? 0 : ENOMEM;
}

static void add_value(struct buf *text, const json_t *value)
{
	char *dumped = json_is_null(value)
			       ? NULL
			       : json_dumps(value, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));

	buf_add_text(text, dumped ? dumped : "none");
	free(dumped);
}

static void add_entries(struct buf *text, char sign, const json_t *entries)
{
	for (size_t i = 0; i < json_array_size(entries); i++)
		buf_printf(text, ", %c%s", sign, json_string_value(json_array_get(entries, i)));
}

void profile_change_describe(const json_t *change, struct buf *text)
{
	const char *action = json_string_value(json_object_get(change, "action"));
	const char *member = json_string_value(json_object_get(change, "member"));

	buf_printf(text, "%s%s%s: ", json_string_value(json_object_get(change, "key")),
		   member ? " of " : "", member ? member : "");
	if (action) {
		buf_add_text(text, action);
		return;
	}
	add_value(text, json_object_get(change, "from"));
	buf_add_text(text, " -> ");
	add_value(text, json_object_get(change, "to"));
	if (json_object_get(change, "added"))
		buf_add_text(text, " listed");
	add_entries(text, '+', json_object_get(change, "added"));
	add_entries(text, '-', json_object_get(change, "removed"));
}
