/* The values of a profile as people type them, on a command line or in a cell. */
#ifndef LIB_PROFILE_FROM_TEXT_H
#define LIB_PROFILE_FROM_TEXT_H

#include "lib/base/uri.h"
#include "lib/json/keys.h"

/*
 * Normalizes an MCPTT ID that may be short (ana, ana@example.org), in angle brackets, or a
 * telephone number with spaces. Returns 0, or an error for a text that is none.
 */
int mcptt_id_from_text(char id[URI_SIZE], const char *text, const char *domain);

/*
 * The JSON for a key of a user or a group. A list is split at commas, semicolons, line
 * breaks and blanks, and "allow" is a list of exactly the rights to have. What does not fit the key
 * stays a text, so that reading it says what was expected. NULL: out of memory, or not UTF-8.
 */
json_t *profile_value_from_text(const struct json_key *key, const char *text, const char *domain);

#endif
