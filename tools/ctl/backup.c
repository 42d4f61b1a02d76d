#include "tools/ctl/backup.h"

#include <signal.h>
#include <string.h>

#include "db/backup/backup.h"
#include "db/db.h"
#include "lib/control/socket.h"
#include "tools/ctl/config.h"

static int find_database(struct ctl *ctl, char **pathp)
{
	/* --socket may name another server than the default configuration's. */
	if (ctl->socket_path)
		return ctl_fail(ctl, EXIT_USAGE,
				"This command finds the store by --config, and takes no --socket.");
	if (strcmp(ctl->arguments[0], "-") == 0)
		return ctl_fail(ctl, EXIT_USAGE, "-: a backup cannot be piped; expected a file");
	/* A limit on file size is then an error like a full disk, which is cleaned up after. */
	(void)signal(SIGXFSZ, SIG_IGN);
	return config_find_path(ctl, "database", DB_DEFAULT_PATH, pathp);
}

int backup_perform(struct ctl *ctl, json_t **resultp)
{
	const char *file = ctl->arguments[0];
	char *database = NULL;
	int64_t users = 0;
	int status = find_database(ctl, &database);

	if (!status && db_backup(database, file, &users, &ctl->error) != 0)
		status = ctl_fail(ctl, EXIT_FAILURE, "No backup was made.");
	if (!status)
		*resultp = json_pack("{s:o, s:o, s:I}", "database", control_text(database),
				     "backup", control_text(file), "users", (json_int_t)users);
	free(database);
	return status;
}

int backup_perform_restore(struct ctl *ctl, json_t **resultp)
{
	const char *file = ctl->arguments[0];
	struct db_restored restored;
	char *database = NULL;
	int status = find_database(ctl, &database);

	if (!status && db_restore(database, file, &restored, &ctl->error) != 0)
		status = ctl_fail(ctl, EXIT_FAILURE, "Nothing was restored.");
	if (!status)
		*resultp = json_pack("{s:o, s:o, s:I, s:o, s:b}", "database",
				     control_text(database), "backup", control_text(file), "users",
				     (json_int_t)restored.users, "previous",
				     control_text(restored.previous[0] ? restored.previous : NULL),
				     "replace_spks", restored.runs_unknown);
	free(database);
	return status;
}
