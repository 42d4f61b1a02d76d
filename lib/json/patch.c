#include "lib/json/patch.h"

#include <errno.h>

int json_keys_patch(json_t *target, json_t *patch, const struct json_key *keys)
{
	const char *name;
	json_t *value;

	json_object_foreach (patch, name, value) {
		const struct json_key *key = json_keys_find(keys, name);
		json_t *old = json_object_get(target, name);
		int err = 0;

		if (key && json_is_null(value))
			json_object_del(target, name);
		else if (key && key->keys && json_is_object(value) && json_is_object(old))
			err = json_keys_patch(old, value, key->keys);
		else if (json_object_set_new(target, name, json_deep_copy(value)) != 0)
			err = ENOMEM;
		if (err)
			return err;
	}
	return 0;
}
