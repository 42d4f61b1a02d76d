#include "lib/group/groups_file.h"

#include <stdlib.h>

#include "lib/group/keys.h"
#include "lib/json/file.h"

static void check_outline(struct json_reader *reader, json_t *root)
{
	json_t *defaults = json_object_get(root, "defaults");
	struct group unused = { 0 };

	json_keys_read(reader, groups_file_keys, root, &unused);
	if (!defaults)
		return;

	size_t mark = json_reader_enter(reader, "defaults");

	json_keys_read(reader, json_keys_find(groups_file_keys, "defaults")->keys, defaults,
		       &unused);
	json_reader_leave(reader, mark);
	group_free(&unused);
}

/* `indexes` has the place in the file of each group so far. */
static void check_unique(struct json_reader *reader, json_t *indexes, const char *group_id,
			 size_t index)
{
	json_t *first = json_object_get(indexes, group_id);

	if (first)
		json_reader_fail(reader, "group_id",
				 "duplicate group, also at groups[%" JSON_INTEGER_FORMAT
				 "]; expected each group ID once",
				 json_integer_value(first));
	else if (json_object_set_new(indexes, group_id, json_integer((json_int_t)index)) != 0)
		reader->out_of_memory = true;
}

static void read_groups(struct json_reader *reader, json_t *root, struct group_list *list)
{
	json_t *groups = json_object_get(root, "groups");
	json_t *indexes = json_object();

	list->items = calloc(json_array_size(groups) + 1, sizeof(*list->items));
	reader->out_of_memory |= !list->items;
	for (size_t i = 0; i < json_array_size(groups) && !reader->out_of_memory; i++) {
		json_t *json = json_array_get(groups, i);
		struct group *group = &list->items[list->count++];
		size_t mark = json_reader_enter(reader, "groups");

		json_reader_enter_item(reader, i);
		reader->subject = json_string_value(json_object_get(json, "group_id"));
		group_read(reader, json_object_get(root, "defaults"), json, group);
		if (group->group_id)
			check_unique(reader, indexes, group->group_id, i);
		reader->subject = NULL;
		json_reader_leave(reader, mark);
	}
	json_decref(indexes);
}

int group_list_from_json(const char *name, json_t *root, struct group_list *list, struct buf *error)
{
	struct json_reader reader = { .file = name, .error = error };
	struct group_list groups = { 0 };

	check_outline(&reader, root);
	if (reader.faults == 0)
		read_groups(&reader, root, &groups);

	int err = json_reader_finish(&reader);

	if (err)
		group_list_free(&groups);
	else
		*list = groups;
	return err;
}

int group_list_load(const char *path, struct group_list *list, struct buf *error)
{
	json_t *root = NULL;
	int err = json_file_load(path, &root, error);

	if (!err)
		err = group_list_from_json(path, root, list, error);
	json_decref(root);
	return err;
}
