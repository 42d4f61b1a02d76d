#include "db/live/index.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/util.h"

struct index_group {
	struct table_entry entry;
	LIST_HEAD(, index_member) members;
	size_t count;
	char key[];
};

static struct index_group *find_group(const struct table *index, const char *key)
{
	struct table_entry *entry = table_find(index, key);

	return entry ? CONTAINER_OF(entry, struct index_group, entry) : NULL;
}

static struct index_group *add_group(struct table *index, const char *key)
{
	size_t key_size = strlen(key) + 1;
	struct index_group *group = calloc(1, sizeof(*group) + key_size);

	if (group && table_add(index, &group->entry, memcpy(group->key, key, key_size)) != 0) {
		free(group);
		return NULL;
	}
	return group;
}

int index_add(struct table *index, struct index_member *member, const char *key, int64_t rank)
{
	struct index_group *group = find_group(index, key);
	struct index_member *before = NULL;

	if (!group && !(group = add_group(index, key)))
		return ENOMEM;
	for (struct index_member *other = LIST_FIRST(&group->members); other && other->rank > rank;
	     other = index_next(other))
		before = other;
	if (before)
		LIST_INSERT_AFTER(before, member, link);
	else
		LIST_INSERT_HEAD(&group->members, member, link);
	member->group = group;
	member->rank = rank;
	group->count++;
	return 0;
}

void index_remove(struct table *index, struct index_member *member)
{
	struct index_group *group = member->group;

	if (!group)
		return;
	LIST_REMOVE(member, link);
	member->group = NULL;
	if (--group->count == 0) {
		table_remove(index, &group->entry);
		free(group);
	}
}

struct index_member *index_first(const struct table *index, const char *key)
{
	const struct index_group *group = find_group(index, key);

	return group ? LIST_FIRST(&group->members) : NULL;
}

struct index_member *index_next(const struct index_member *member)
{
	return LIST_NEXT(member, link);
}

size_t index_count(const struct table *index, const char *key)
{
	const struct index_group *group = find_group(index, key);

	return group ? group->count : 0;
}
