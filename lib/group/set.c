#include "lib/group/set.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

struct group_membership {
	const struct group_member *member;
	const struct group *group;
};

struct group_set {
	struct group_list groups;
	struct LIST_OF(struct group_membership) memberships; /* by member, and then by group */
};

static int compare_id_to_group(const void *group_id, const void *group)
{
	return strcmp(group_id, ((const struct group *)group)->group_id);
}

static int compare_groups(const void *a, const void *b)
{
	return compare_id_to_group(((const struct group *)a)->group_id, b);
}

static int compare_memberships(const void *left, const void *right)
{
	const struct group_membership *a = left;
	const struct group_membership *b = right;
	int order = strcmp(a->member->mcptt_id, b->member->mcptt_id);

	return order ? order : compare_groups(a->group, b->group);
}

static int index_members(struct group_set *set)
{
	size_t count = 0;

	for (size_t i = 0; i < set->groups.count; i++)
		count += set->groups.items[i].members.count;
	if (!(set->memberships.items = calloc(count + 1, sizeof(*set->memberships.items))))
		return ENOMEM;
	for (size_t i = 0; i < set->groups.count; i++) {
		const struct group *group = &set->groups.items[i];

		for (size_t j = 0; j < group->members.count; j++)
			set->memberships.items[set->memberships.count++] =
				(struct group_membership){ &group->members.items[j], group };
	}
	qsort(set->memberships.items, count, sizeof(*set->memberships.items), compare_memberships);
	return 0;
}

int group_set_new(struct group_set **setp, struct group_list *groups)
{
	struct group_set *set = calloc(1, sizeof(*set));

	if (!set) {
		group_list_free(groups);
		return ENOMEM;
	}
	set->groups = *groups;
	*groups = (struct group_list){ 0 };
	if (set->groups.count)
		qsort(set->groups.items, set->groups.count, sizeof(struct group), compare_groups);
	if (index_members(set) != 0) {
		group_set_free(set);
		return ENOMEM;
	}
	*setp = set;
	return 0;
}

void group_set_free(struct group_set *set)
{
	if (!set)
		return;
	group_list_free(&set->groups);
	free(set->memberships.items);
	free(set);
}

const struct group_list *group_set_list(const struct group_set *set)
{
	return &set->groups;
}

const struct group *group_set_find(const struct group_set *set, const char *group_id)
{
	if (set->groups.count == 0)
		return NULL;
	return bsearch(group_id, set->groups.items, set->groups.count, sizeof(struct group),
		       compare_id_to_group);
}

void group_set_visit_member(const struct group_set *set, const char *mcptt_id, group_visitor *visit,
			    void *argument)
{
	const struct group_membership *all = set->memberships.items;
	size_t at = 0;

	for (size_t end = set->memberships.count; at < end;) {
		size_t middle = at + (end - at) / 2;

		if (strcmp(all[middle].member->mcptt_id, mcptt_id) < 0)
			at = middle + 1;
		else
			end = middle;
	}
	for (; at < set->memberships.count && strcmp(all[at].member->mcptt_id, mcptt_id) == 0; at++)
		visit(argument, all[at].group, all[at].member);
}
