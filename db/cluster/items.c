#include "db/cluster/items.h"

#include <string.h>

/* Redis compares versions as Lua numbers, which are exact up to here. */
#define VERSION_MAX (INT64_C(1) << 53)

void items_add(struct buf *items, const struct item *item)
{
	fields_add_text(items, kind_names[item->kind]);
	fields_add_text(items, item->key);
	fields_add_int(items, item->version);
	fields_add_int(items, item->value ? (int64_t)item->len : 0);
	if (item->value)
		buf_add(items, item->value, item->len);
}

bool items_next(struct fields *items, struct item *item)
{
	while (items->left) {
		const char *kind = fields_text(items);

		item->key = fields_text(items);
		item->version = fields_int(items, 0, VERSION_MAX);
		item->len = (size_t)fields_int(items, 0, INT32_MAX);
		items->failed |= item->len > items->left;
		if (items->failed)
			return false;
		item->value = item->len ? items->next : NULL;
		items->next += item->len;
		items->left -= item->len;
		for (item->kind = 0; item->kind < KIND_COUNT; item->kind++)
			if (strcmp(kind, kind_names[item->kind]) == 0)
				return true;
	}
	return false;
}
