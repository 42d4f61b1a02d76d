#include "lib/group/diff.h"

#include "lib/group/keys.h"
#include "lib/profile/diff.h"

#define MAX_MEMBERS_NAMED 10

static json_t *member_ids(const struct group *group)
{
	json_t *ids = json_array();

	for (size_t i = 0; i < group->members.count; i++) {
		if (json_array_append_new(ids, json_string(group->members.items[i].mcptt_id))) {
			json_decref(ids);
			return NULL;
		}
	}
	return ids;
}

static int add_member_changes(json_t *changes, const struct group_member *old,
			      const struct group_member *new)
{
	json_t *had = group_member_to_json(old);
	json_t *has = group_member_to_json(new);
	int failed = !had || !has;

	for (const struct json_key *key = group_member_keys; key->name && !failed; key++) {
		json_t *from = json_object_get(had, key->name);
		json_t *to = json_object_get(has, key->name);

		if (from != to && !json_equal(from, to))
			failed = json_array_append_new(
				changes,
				json_pack("{s:s+, s:s, s:O?, s:O?}", "key", "members.", key->name,
					  "member", new->mcptt_id, "from", from, "to", to));
	}
	json_decref(had);
	json_decref(has);
	return failed;
}

json_t *group_diff(const struct group *old, const struct group *new)
{
	json_t *changes = profile_diff_keys(group_keys, old, new);
	json_t *from = member_ids(old);
	json_t *to = member_ids(new);
	int failed = !changes || !from || !to ||
		     profile_diff_add_list(changes, json_string("members"), from, to);

	for (size_t i = 0, named = 0; !failed && i < new->members.count &&named < MAX_MEMBERS_NAMED;
	     i++) {
		const struct group_member *member = &new->members.items[i];
		const struct group_member *before = group_find_member(old, member->mcptt_id);
		size_t count = json_array_size(changes);

		failed = before && add_member_changes(changes, before, member);
		named += json_array_size(changes) > count;
	}
	json_decref(from);
	json_decref(to);
	if (!failed)
		return changes;
	json_decref(changes);
	return NULL;
}
