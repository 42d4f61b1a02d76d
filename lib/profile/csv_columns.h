/* The columns of a spreadsheet: each key, and after "allow" each right. */
#ifndef LIB_PROFILE_CSV_COLUMNS_H
#define LIB_PROFILE_CSV_COLUMNS_H

#include "lib/json/keys.h"

struct profile_column {
	const struct json_key *keys, *more_keys; /* set these, as in the layout */
	const struct json_key *outer;            /* the object that holds the key, or NULL */
	const struct json_key *key;
	char name[80]; /* KEY, or OUTER.KEY */
};

/* An object whose keys have columns too. */
bool profile_column_has_inner(const struct json_key *key);
/* Moves to the first column, and on. False after the last. */
bool profile_column_next(struct profile_column *column);

#endif
