/* The keys of the groups file. */
#ifndef LIB_GROUP_KEYS_H
#define LIB_GROUP_KEYS_H

#include "lib/json/keys.h"

extern const struct json_key group_member_keys[];
extern const struct json_key group_keys[];
extern const struct json_key groups_file_keys[];

#endif
