/* Changes a group that is written as JSON. */
#ifndef LIB_GROUP_PATCH_H
#define LIB_GROUP_PATCH_H

#include <jansson.h>

/* A member's MCPTT ID, whichever way it is written. NULL if it has none. */
const char *group_member_id(const json_t *member);

/*
 * As lib/json/patch.h does. "members" replaces the list, but each is a patch to that member as it
 * was. The group is one that group_to_json wrote, and the result needs checking. 0 or ENOMEM.
 */
int group_patch(json_t *group, json_t *patch);

#endif
