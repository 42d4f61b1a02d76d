/* JSON merge patches (RFC 7396) on objects that a key table describes. */
#ifndef LIB_JSON_PATCH_H
#define LIB_JSON_PATCH_H

#include "lib/json/keys.h"

/*
 * Objects merge, null removes a key, and any other value replaces it. A key that the table lacks
 * stays even if it is null, to be reported. Returns 0 or ENOMEM.
 */
int json_keys_patch(json_t *target, json_t *patch, const struct json_key *keys);

#endif
