/* The columns of a spreadsheet of users: each key of a user, and after "allow" each right. */
#ifndef LIB_PROFILE_CSV_COLUMNS_H
#define LIB_PROFILE_CSV_COLUMNS_H

#include "lib/json/keys.h"

struct profile_column {
	const struct json_key *outer; /* the object that holds the key, or NULL */
	const struct json_key *key;
	char name[80]; /* KEY, or OUTER.KEY */
};

/* Moves from all zero to the first column, and on. False after the last. */
bool profile_column_next(struct profile_column *column);

#endif
