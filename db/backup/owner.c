#include "db/backup/owner.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "db/sqlite/inspect.h"
#include "db/sqlite/lock.h"
#include "db/sqlite/side_path.h"
#include "lib/base/text.h"

/* Only the daemon makes the lock file, whereas root may have copied a database into place. */
static bool find_owned_file(const char *given, const char *resolved, struct stat *status)
{
	char path[SIDE_PATH_SIZE];

	if (lstat(given, status) == 0 && status->st_uid != 0)
		return true;
	side_path(path, resolved, LOCK_SUFFIX);
	return lstat(path, status) == 0 || (lstat(resolved, status) == 0 && status->st_uid != 0) ||
	       stat(dirname(path), status) == 0;
}

int owner_find(struct owner *owner, const char *database, struct buf *error)
{
	struct stat status;

	if (!realpath(database, owner->database) &&
	    (errno != ENOENT || !text_copy(owner->database, sizeof(owner->database), database)))
		return inspect_explain_errno(error, database, "open the database");
	if (!find_owned_file(database, owner->database, &status))
		return inspect_explain_errno(error, database, "find the database's folder");
	owner->uid = status.st_uid;
	owner->gid = status.st_gid;
	if (geteuid() == 0 || geteuid() == owner->uid)
		return 0;
	buf_printf(error, "%s: the store belongs to user %u. Run this as that user or as root",
		   database, owner->uid);
	return EPERM;
}

int owner_assume(const struct owner *owner, struct buf *error)
{
	if (geteuid() == owner->uid || (setegid(owner->gid) == 0 && seteuid(owner->uid) == 0))
		return 0;
	return inspect_explain_errno(error, owner->database, "act as its owner");
}

void owner_leave(void)
{
	/* A process may always return to its real IDs. */
	if (seteuid(getuid()) != 0 || setegid(getgid()) != 0)
		abort();
}
