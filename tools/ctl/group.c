#include "tools/ctl/group.h"

#include "lib/group/group.h"
#include "tools/ctl/print.h"

void group_print_list(json_t *groups)
{
	static const char *const columns[] = { "group_id",     "type", "enabled",
					       "member_count", "name", NULL };

	print_table(groups, columns);
}

void group_print(json_t *json)
{
	static const char *const columns[] = { "mcptt_id",
					       "floor_priority",
					       "receive_only",
					       "required",
					       "affiliation_required",
					       "may_initiate",
					       "may_join",
					       NULL };
	json_t *members = json_array();
	struct buf ignored = { 0 };
	struct group group;

	/* A group that this program cannot read, from a newer server, keeps its members as a key.
	 */
	if (group_from_json(json, &group, &ignored) == 0)
		json_object_del(json, "members");
	for (size_t i = 0; i < group.members.count; i++)
		json_array_append_new(members, group_member_to_json(&group.members.items[i]));
	print_members(json);
	puts("");
	print_table(members, columns);
	json_decref(members);
	group_free(&group);
	buf_free(&ignored);
}
