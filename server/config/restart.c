/* Keeps the keys that a running server cannot change. */
#include "server/config/keys.h"

#include <errno.h>

#include "lib/json/file.h"

struct config_comparison {
	struct json_reader reader;
	struct text_list *restart_keys;
};

static void keep_key(struct config_comparison *comparison, const struct json_key *key,
		     const void *running, void *next)
{
	struct json_reader *reader = &comparison->reader;
	json_t *kept = json_key_write(key, running);
	json_t *wanted = json_key_write(key, next);

	if (!kept || !wanted) {
		reader->out_of_memory = true;
	} else if (!json_equal(kept, wanted)) {
		size_t mark = json_reader_enter(reader, key->name);

		if (text_list_add(comparison->restart_keys, reader->path) != 0)
			reader->out_of_memory = true;
		json_reader_leave(reader, mark);
		if (json_is_null(kept))
			json_key_free(key, next);
		else
			json_key_read(reader, key, kept, next);
	}
	json_decref(kept);
	json_decref(wanted);
}

static void keep_keys(struct config_comparison *comparison, const struct json_key *keys,
		      const void *running, void *next)
{
	for (const struct json_key *key = keys; key->name; key++) {
		if (key->flags & KEY_RESTART) {
			keep_key(comparison, key, running, next);
		} else if (key->kind == KEY_OBJECT && !(key->flags & KEY_LIST)) {
			size_t mark = json_reader_enter(&comparison->reader, key->name);

			keep_keys(comparison, key->keys, (const char *)running + key->offset,
				  (char *)next + key->offset);
			json_reader_leave(&comparison->reader, mark);
		}
	}
}

static void explain_clash(const char *path, const struct text_list *restart_keys, struct buf *error)
{
	error_start_line(error);
	buf_printf(error, "%s: the file is valid, but needs a restart for", path);
	for (size_t i = 0; i < restart_keys->count; i++)
		buf_printf(error, "%s %s", i > 0 ? "," : "", restart_keys->items[i]);
}

int config_reload(const struct config *running, struct config *next, struct text_list *restart_keys,
		  struct buf *error)
{
	struct config_comparison comparison = {
		.reader = { .file = running->path, .folder = "/", .error = error },
		.restart_keys = restart_keys,
	};
	int err = config_load(running->path, next, error);

	if (err)
		return err;
	keep_keys(&comparison, config_keys, running, next);
	/* A new value may depend on one that was held back, as a TLS next hop on its listener. */
	if (restart_keys->count > 0 && !comparison.reader.out_of_memory)
		config_check(&comparison.reader, next);
	err = json_reader_finish(&comparison.reader);
	if (err == EINVAL)
		explain_clash(running->path, restart_keys, error);
	if (err)
		config_free(next);
	return err;
}
