#include "lib/group/group.h"

#include <stdlib.h>
#include <string.h>

#include "lib/group/keys.h"

static int compare_id_to_member(const void *mcptt_id, const void *member)
{
	return strcmp(mcptt_id, (*(const struct group_member *const *)member)->mcptt_id);
}

static int compare_members(const void *left, const void *right)
{
	const struct group_member *a = *(const struct group_member *const *)left;
	const struct group_member *b = *(const struct group_member *const *)right;
	int order = strcmp(a->mcptt_id, b->mcptt_id);

	return order ? order : (a > b) - (a < b);
}

const struct group_member *group_find_member(const struct group *group, const char *mcptt_id)
{
	const struct group_member *const *found =
		bsearch(mcptt_id, group->members_by_id, group->members.count,
			sizeof(struct group_member *), compare_id_to_member);

	return found ? *found : NULL;
}

void group_free(struct group *group)
{
	for (size_t i = 0; i < group->members.count; i++)
		json_keys_free(group_member_keys, &group->members.items[i]);
	free(group->members.items);
	free(group->members_by_id);
	json_keys_free(group_keys, group);
	*group = (struct group){ 0 };
}

void group_list_free(struct group_list *list)
{
	for (size_t i = 0; i < list->count; i++)
		group_free(&list->items[i]);
	free(list->items);
	*list = (struct group_list){ 0 };
}

static void read_member(struct json_reader *reader, json_t *json, struct group_member *member)
{
	if (!json_is_object(json)) {
		json_key_read(reader, &group_member_keys[0], json, member);
		return;
	}
	json_keys_read(reader, group_member_keys, json, member);
	member->has_floor_priority = json_object_get(json, "floor_priority") != NULL;
	member->has_receive_only = json_object_get(json, "receive_only") != NULL;
}

static void index_members(struct json_reader *reader, struct group *group)
{
	const struct group_member **by_id = group->members_by_id;

	for (size_t i = 0; i < group->members.count; i++)
		by_id[i] = &group->members.items[i];
	qsort(by_id, group->members.count, sizeof(struct group_member *), compare_members);
	for (size_t i = 1; i < group->members.count; i++) {
		if (strcmp(by_id[i - 1]->mcptt_id, by_id[i]->mcptt_id) != 0)
			continue;

		size_t mark =
			json_reader_enter_item(reader, (size_t)(by_id[i] - group->members.items));

		json_reader_fail(reader, NULL,
				 "duplicate member %s, also at members[%td]; expected each once",
				 by_id[i]->mcptt_id, by_id[i - 1] - group->members.items);
		json_reader_leave(reader, mark);
	}
}

static void read_members(struct json_reader *reader, json_t *members, struct group *group)
{
	size_t faults_before = reader->faults;
	size_t count = json_array_size(members);
	struct group_member preset = { 0 };

	if (count > GROUP_MAX_MEMBERS) {
		json_reader_fail(reader, NULL, "expected at most %d members, but found %zu",
				 GROUP_MAX_MEMBERS, count);
		return;
	}
	json_keys_preset(reader, group_member_keys, &preset);
	group->members.items = calloc(count + 1, sizeof(struct group_member));
	group->members_by_id = calloc(count + 1, sizeof(struct group_member *));
	reader->out_of_memory |= !group->members.items || !group->members_by_id;
	for (size_t i = 0; i < count && !reader->out_of_memory; i++) {
		size_t mark = json_reader_enter_item(reader, i);

		group->members.items[group->members.count++] = preset;
		read_member(reader, json_array_get(members, i), &group->members.items[i]);
		json_reader_leave(reader, mark);
	}
	if (reader->faults == faults_before && !reader->out_of_memory)
		index_members(reader, group);
}

void group_read(struct json_reader *reader, json_t *defaults, json_t *json, struct group *group)
{
	*group = (struct group){ 0 };
	json_keys_preset(reader, group_keys, group);
	if (defaults)
		json_keys_read(reader, json_keys_find(groups_file_keys, "defaults")->keys, defaults,
			       group);
	json_keys_read(reader, group_keys, json, group);

	size_t mark = json_reader_enter(reader, "members");

	read_members(reader, json_object_get(json, "members"), group);
	json_reader_leave(reader, mark);
}

int group_from_json(json_t *json, struct group *group, struct buf *error)
{
	struct json_reader reader = { .error = error };

	group_read(&reader, NULL, json, group);

	int err = json_reader_finish(&reader);

	if (err)
		group_free(group);
	return err;
}

json_t *group_member_to_json(const struct group_member *member)
{
	json_t *json = json_keys_write(group_member_keys, member);

	if (!member->has_floor_priority)
		json_object_del(json, "floor_priority");
	if (!member->has_receive_only)
		json_object_del(json, "receive_only");
	return json;
}

static json_t *member_to_short_json(const struct group_member *member)
{
	json_t *json = group_member_to_json(member);

	for (const struct json_key *key = group_member_keys; key->name; key++) {
		if (key->preset && json_is_true(json_object_get(json, key->name)) ==
					   (strcmp(key->preset, "true") == 0))
			json_object_del(json, key->name);
	}
	if (json_object_size(json) != 1)
		return json;
	json_decref(json);
	return json_string(member->mcptt_id);
}

json_t *group_to_json(const struct group *group)
{
	json_t *json = json_keys_write(group_keys, group);
	json_t *members = json_array();
	int failed = json_object_set_new(json, "members", members);

	for (size_t i = 0; i < group->members.count && !failed; i++)
		failed = json_array_append_new(members,
					       member_to_short_json(&group->members.items[i]));
	if (!failed)
		return json;
	json_decref(json);
	return NULL;
}
