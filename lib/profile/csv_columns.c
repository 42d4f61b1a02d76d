#include "lib/profile/csv_columns.h"

#include "lib/base/text.h"

bool profile_column_has_inner(const struct json_key *key)
{
	return key->keys && !(key->flags & KEY_LIST);
}

bool profile_column_next(struct profile_column *column)
{
	if (!column->key) {
		column->key = column->keys;
	} else if (profile_column_has_inner(column->key)) {
		column->outer = column->key;
		column->key = column->outer->keys;
	} else if (!(++column->key)->name && column->outer) {
		column->key = column->outer + 1;
		column->outer = NULL;
	}
	if (!column->key->name && column->more_keys) {
		column->key = column->more_keys;
		column->more_keys = NULL;
	}
	if (!column->key->name)
		return false;
	text_format(column->name, sizeof(column->name), "%s%s%s",
		    column->outer ? column->outer->name : "", column->outer ? "." : "",
		    column->key->name);
	return true;
}
