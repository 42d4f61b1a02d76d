/* Turns one cell of a spreadsheet into the value of its column's key. */
#ifndef LIB_PROFILE_CSV_CELL_H
#define LIB_PROFILE_CSV_CELL_H

#include "lib/json/keys.h"

/*
 * For a cell that is not empty. Returns the value, checked and normalized as in a users file, or
 * JSON null for one that is not set. NULL: the reader has been told of a fault at `place`.
 */
json_t *profile_cell_read(struct json_reader *reader, const char *place, const struct json_key *key,
			  const char *text, const char *domain);

/* What a cell has for a key that is not set, or for an empty list. */
const char *profile_cell_not_set(const struct json_key *key);

#endif
