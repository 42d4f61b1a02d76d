#include "lib/profile/csv_columns.h"

#include "lib/base/text.h"
#include "lib/profile/keys.h"

bool profile_column_next(struct profile_column *column)
{
	if (!column->key) {
		column->key = profile_keys;
	} else if (column->key->keys) {
		column->outer = column->key;
		column->key = column->outer->keys;
	} else if (!(++column->key)->name && column->outer) {
		column->key = column->outer + 1;
		column->outer = NULL;
	}
	if (!column->key->name)
		return false;
	text_format(column->name, sizeof(column->name), "%s%s%s",
		    column->outer ? column->outer->name : "", column->outer ? "." : "",
		    column->key->name);
	return true;
}
