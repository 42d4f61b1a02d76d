#include "lib/group/patch.h"

#include <errno.h>

#include "lib/base/uri.h"
#include "lib/group/keys.h"
#include "lib/json/patch.h"

const char *group_member_id(const json_t *member)
{
	return json_string_value(json_is_object(member) ? json_object_get(member, "mcptt_id")
							: member);
}

/* Only those that have keys of their own. */
static json_t *index_members(json_t *members)
{
	json_t *by_id = json_object();

	for (size_t i = 0; i < json_array_size(members); i++) {
		json_t *member = json_array_get(members, i);

		if (json_is_object(member) &&
		    json_object_set(by_id, group_member_id(member), member)) {
			json_decref(by_id);
			return NULL;
		}
	}
	return by_id;
}

static json_t *patched_member(json_t *old_by_id, json_t *patch)
{
	char id[URI_SIZE];

	if (!group_member_id(patch) || uri_normalize(id, group_member_id(patch)) != 0)
		return json_incref(patch); /* reading the group reports it */

	json_t *old = json_object_get(old_by_id, id);

	if (!json_is_object(patch))
		return json_incref(old ? old : patch);

	json_t *member = old ? json_copy(old) : json_object();

	if (json_keys_patch(member, patch, group_member_keys) == 0)
		return member;
	json_decref(member);
	return NULL;
}

int group_patch(json_t *group, json_t *patch)
{
	json_t *old_by_id = index_members(json_object_get(group, "members"));
	int err = old_by_id ? json_keys_patch(group, patch, group_keys) : ENOMEM;
	json_t *members =
		json_object_get(patch, "members") ? json_object_get(group, "members") : NULL;

	for (size_t i = 0; !err && i < json_array_size(members); i++) {
		if (json_array_set_new(members, i,
				       patched_member(old_by_id, json_array_get(members, i))))
			err = ENOMEM;
	}
	json_decref(old_by_id);
	return err;
}
