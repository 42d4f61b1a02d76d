/*
 * How two profiles of a user differ. A change is {"key", "from", "to"}. For a list those two are
 * its lengths, and "added" and "removed" have the first few such entries. For the password it is
 * {"key", "action"}.
 */
#ifndef LIB_PROFILE_DIFF_H
#define LIB_PROFILE_DIFF_H

#include <jansson.h>

#include "lib/json/keys.h"
#include "lib/profile/profile.h"

/* A list of changes, which does not cover the password. NULL when out of memory. */
json_t *profile_diff(const struct profile *old, const struct profile *new);
/* The same for two structs of any key table. */
json_t *profile_diff_keys(const struct json_key *keys, const void *old, const void *new);
/* Adds a change if two lists of texts differ. Takes `name`. Not 0 when out of memory. */
int profile_diff_add_list(json_t *changes, json_t *name, const json_t *from, const json_t *to);
/* `action` is "set", "changed" or "erased". Returns 0 or ENOMEM. */
int profile_diff_add_password(json_t *changes, const char *action);

/* Such as "max_calls: 4 -> 1". */
void profile_change_describe(const json_t *change, struct buf *text);

#endif
