#include "lib/group/csv.h"

#include <errno.h>
#include <string.h>

#include "lib/base/text.h"
#include "lib/group/keys.h"
#include "lib/group/patch.h"
#include "lib/profile/csv.h"

/* So that a cell stays within the 32,767 characters that spreadsheets take. */
#define MEMBERS_PER_ROW 100

static const struct csv_layout layout = { .noun = "group",
					  .keys = group_keys,
					  .more_keys = group_member_keys };

struct group_rows {
	struct json_reader reader;
	json_t *by_id;
	json_t *groups;
	char place[32]; /* of the row being read */
};

static void check_memory(struct group_rows *rows, int failed)
{
	rows->reader.out_of_memory |= failed != 0;
}

static bool is_no_tick(const json_t *value)
{
	return json_is_string(value) && strcmp(json_string_value(value), PROFILE_CSV_NO_TICK) == 0;
}

static void make_no_ticks_false(json_t *json)
{
	for (void *at = json_object_iter(json); at; at = json_object_iter_next(json, at)) {
		if (is_no_tick(json_object_iter_value(at)))
			json_object_iter_set_new(json, at, json_false());
		else
			make_no_ticks_false(json_object_iter_value(at));
	}
	for (size_t i = 0; i < json_array_size(json); i++)
		make_no_ticks_false(json_array_get(json, i));
}

static void merge_value(struct group_rows *rows, json_t *target, const char *name, json_t *value)
{
	json_t *before = json_object_get(target, name);
	const char *inner_name;
	json_t *inner;

	if (!before || is_no_tick(before)) {
		check_memory(rows, json_object_set(target, name, value));
	} else if (json_is_object(before)) {
		json_object_foreach (value, inner_name, inner)
			merge_value(rows, before, inner_name, inner);
	} else if (!is_no_tick(value) && !json_equal(before, value)) {
		json_reader_fail(&rows->reader, rows->place,
				 "%s: an earlier row of this group has another value; expected "
				 "the same, or an empty cell",
				 name);
	}
}

/* `keys` are those that each of the row's members gets. */
static void add_members(struct group_rows *rows, json_t *group, json_t *ids, json_t *keys)
{
	if (!json_object_get(group, "members"))
		check_memory(rows, json_object_set_new(group, "members", json_array()));
	for (size_t i = 0; i < (json_is_string(ids) ? 1 : json_array_size(ids)); i++) {
		json_t *member = json_copy(keys);

		check_memory(rows,
			     json_object_set(member, "mcptt_id",
					     json_is_string(ids) ? ids : json_array_get(ids, i)));
		check_memory(rows,
			     json_array_append_new(json_object_get(group, "members"), member));
	}
}

static void add_row(struct group_rows *rows, json_t *group, json_t *cells)
{
	json_t *lists[] = { json_object_get(cells, "members"), json_object_get(cells, "mcptt_id") };
	json_t *member_keys = json_object();
	const char *name;
	json_t *value;

	json_object_foreach (cells, name, value) {
		if (strcmp(name, "members") == 0 || strcmp(name, "mcptt_id") == 0)
			continue;
		if (!json_keys_find(group_member_keys, name))
			merge_value(rows, group, name, value);
		else if (lists[0] || lists[1])
			check_memory(rows, json_object_set(member_keys, name, value));
		else if (!is_no_tick(value))
			json_reader_fail(&rows->reader, rows->place,
					 "%s is a key of a member; expected members in this row",
					 name);
	}
	for (size_t i = 0; i < ARRAY_LEN(lists); i++) {
		if (lists[i])
			add_members(rows, group, lists[i], member_keys);
	}
	json_decref(member_keys);
}

static void read_row(struct group_rows *rows, json_t *row)
{
	json_t *cells = json_object_get(row, "profile");
	json_t *number = json_object_get(row, "row");
	const char *id = json_string_value(json_object_get(cells, "group_id"));

	text_format(rows->place, sizeof(rows->place), "row %" JSON_INTEGER_FORMAT,
		    json_integer_value(number));
	if (!json_object_get(rows->by_id, id))
		check_memory(rows, json_object_set_new(rows->by_id, id, json_object()) ||
					   json_array_append_new(
						   rows->groups,
						   json_pack("{s:O, s:O}", "row", number, "group",
							     json_object_get(rows->by_id, id))));
	if (!rows->reader.out_of_memory)
		add_row(rows, json_object_get(rows->by_id, id), cells);
}

int group_csv_read(const char *name, const struct buf *text, const char *domain, json_t **groupsp,
		   struct buf *error)
{
	json_t *read = NULL;
	int err = profile_csv_read_as(&layout, name, text, domain, &read, error);

	if (err)
		return err;

	struct group_rows rows = { .reader = { .file = name, .error = error },
				   .by_id = json_object(),
				   .groups = json_array() };

	check_memory(&rows, !rows.groups);
	for (size_t i = 0; i < json_array_size(read); i++)
		read_row(&rows, json_array_get(read, i));
	make_no_ticks_false(rows.groups);
	if ((err = json_reader_finish(&rows.reader)) == 0)
		*groupsp = json_incref(rows.groups);
	json_decref(rows.groups);
	json_decref(rows.by_id);
	json_decref(read);
	return err;
}

/* Each key of the member but its ID: null where the user's applies. */
static json_t *settings_of(json_t *member)
{
	json_t *settings = json_object();

	for (const struct json_key *key = group_member_keys + 1; key->name; key++) {
		json_t *value = json_incref(json_object_get(member, key->name));

		if (!value)
			value = key->preset ? json_boolean(strcmp(key->preset, "true") == 0)
					    : json_null();
		if (json_object_set_new(settings, key->name, value) != 0) {
			json_decref(settings);
			return NULL;
		}
	}
	return settings;
}

/* Neighbours with the same settings share a row. Only the first row has the group's own keys. */
static int add_rows(json_t *rows, json_t *group)
{
	json_t *members = json_object_get(group, "members");
	json_t *row = json_copy(group);
	json_t *shared = NULL;
	int failed =
		json_array_append_new(rows, row) ||
		json_object_set_new(row, "members", json_array()) ||
		(!json_object_get(row, "name") && json_object_set_new(row, "name", json_null()));

	for (size_t i = 0; !failed && i < json_array_size(members); i++) {
		json_t *member = json_array_get(members, i);
		json_t *settings = settings_of(member);

		if (shared &&
		    (!json_equal(shared, settings) ||
		     json_array_size(json_object_get(row, "members")) == MEMBERS_PER_ROW)) {
			row = json_pack("{s:O, s:[]}", "group_id",
					json_object_get(group, "group_id"), "members");
			failed = json_array_append_new(rows, row);
		}
		failed = failed || json_object_update(row, settings) ||
			 json_array_append_new(json_object_get(row, "members"),
					       json_string(group_member_id(member)));
		json_decref(shared);
		shared = settings;
	}
	json_decref(shared);
	return failed;
}

int group_csv_write(json_t *groups_file, struct buf *text)
{
	/* The members are in the column "members", so there is none for mcptt_id. */
	const struct csv_layout written = { .keys = group_keys,
					    .more_keys = group_member_keys + 1 };
	json_t *groups = json_object_get(groups_file, "groups");
	json_t *rows = json_array();
	int err = 0;

	for (size_t i = 0; !err && i < json_array_size(groups); i++)
		err = add_rows(rows, json_array_get(groups, i)) ? ENOMEM : 0;
	if (!err)
		err = profile_csv_write_as(&written, rows, text);
	json_decref(rows);
	return err;
}
