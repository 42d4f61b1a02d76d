/* How two versions of a group differ. */
#ifndef LIB_GROUP_DIFF_H
#define LIB_GROUP_DIFF_H

#include <jansson.h>

#include "lib/group/group.h"

/*
 * A list of changes as in lib/profile/diff.h. One to a member's key also has "member", and only the
 * first few such members are named. NULL when out of memory.
 */
json_t *group_diff(const struct group *old, const struct group *new);

#endif
