#include "db/redis/encoding.h"

#include <string.h>

/* Redis compares versions as Lua numbers, which are exact up to here. */
#define VERSION_MAX (INT64_C(1) << 53)

void encoding_add(struct buf *encoded, const struct record_data *data)
{
	fields_add_text(encoded, kind_names[data->kind]);
	fields_add_text(encoded, data->key);
	fields_add_int(encoded, data->version);
	fields_add_int(encoded, data->value ? (int64_t)data->len : 0);
	if (data->value)
		buf_add(encoded, data->value, data->len);
}

bool encoding_next(struct fields *encoded, struct record_data *data)
{
	while (encoded->left) {
		const char *kind = fields_text(encoded);

		data->key = fields_text(encoded);
		data->version = fields_int(encoded, 0, VERSION_MAX);
		data->len = (size_t)fields_int(encoded, 0, INT32_MAX);
		encoded->failed |= data->len > encoded->left;
		if (encoded->failed)
			return false;
		data->value = data->len ? encoded->next : NULL;
		encoded->next += data->len;
		encoded->left -= data->len;
		for (data->kind = 0; data->kind < KIND_COUNT; data->kind++)
			if (strcmp(kind, kind_names[data->kind]) == 0)
				return true;
	}
	return false;
}
