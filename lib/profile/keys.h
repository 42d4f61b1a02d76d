/* The keys of the users file. */
#ifndef LIB_PROFILE_KEYS_H
#define LIB_PROFILE_KEYS_H

#include "lib/json/keys.h"
#include "lib/profile/profile.h"

extern const struct text_type text_type_device; /* a public identity, or a client ID */

extern const struct json_key right_keys[]; /* indexed by enum right */
extern const struct json_key profile_keys[];
extern const struct json_key users_file_keys[];

/* Reads one element of "users" over a profile that holds the presets and any defaults. */
void profile_read(struct json_reader *reader, json_t *user, struct profile *profile);

/* Reads the whole of a parsed users file. `name` is for messages, and may be NULL. */
int profile_list_from_json(const char *name, json_t *root, struct profile_list *list,
			   struct buf *error);

#endif
