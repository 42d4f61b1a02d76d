#include "tools/ctl/config.h"

#include "lib/json/file.h"
#include "lib/json/types.h"

/* Reads this one key only: a fault in another must not lock the operator out. */
int config_find_path(struct ctl *ctl, const char *key, const char *preset, char **pathp)
{
	json_t *root = NULL;

	if (json_file_load(ctl->config_path, &root, &ctl->error) != 0)
		return EXIT_FAILURE;

	json_t *given = json_object_get(root, key);
	const char *name = given ? json_string_value(given) : preset;
	char *folder = path_folder(ctl->config_path);
	bool found = name && folder && text_type_path.parse(name, folder, pathp) == 0;

	free(folder);
	json_decref(root);
	return found ? EXIT_SUCCESS
		     : ctl_fail(ctl, EXIT_FAILURE, "%s: %s: expected %s", ctl->config_path, key,
				text_type_path.expected);
}
