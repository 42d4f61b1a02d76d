#include "db/sqlite/draft.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "db/sqlite/inspect.h"
#include "db/sqlite/side_path.h"
#include "lib/base/text.h"

int draft_create(struct draft *draft, const char *target, struct buf *error)
{
	draft->target = target;
	errno = ENAMETOOLONG;
	if (text_format(draft->path, sizeof(draft->path), "%s.new-XXXXXX", target) &&
	    (draft->fd = mkostemp(draft->path, O_CLOEXEC)) >= 0)
		return 0;
	draft->path[0] = '\0';
	return inspect_explain_errno(error, target, "write in its folder");
}

/* The rename is done either way, and not every file system can do this. */
static void sync_folder_of(const char *path)
{
	char copy[PATH_MAX];
	int fd;

	text_copy(copy, sizeof(copy), path);
	if ((fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) < 0)
		return;
	fsync(fd);
	close(fd);
}

int draft_commit(struct draft *draft, struct buf *error)
{
	if (fsync(draft->fd) != 0 || rename(draft->path, draft->target) != 0)
		return inspect_explain_errno(error, draft->target, "write");
	sync_folder_of(draft->target);
	return 0;
}

void draft_free(struct draft *draft)
{
	static const char *const suffixes[] = { "", "-wal", "-shm", "-journal" };
	char path[SIDE_PATH_SIZE];

	if (!draft->path[0])
		return;
	for (size_t i = 0; i < ARRAY_LEN(suffixes); i++)
		unlink(side_path(path, draft->path, suffixes[i]));
	close(draft->fd);
	draft->path[0] = '\0';
}
