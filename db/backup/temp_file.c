#include "db/backup/temp_file.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "db/sqlite/inspect.h"
#include "db/sqlite/side_path.h"
#include "lib/base/text.h"

int temp_file_create(struct temp_file *temp, const char *target, struct buf *error)
{
	temp->target = target;
	errno = ENAMETOOLONG;
	if (text_format(temp->path, sizeof(temp->path), "%s.new-XXXXXX", target) &&
	    (temp->fd = mkostemp(temp->path, O_CLOEXEC)) >= 0)
		return 0;
	temp->path[0] = '\0';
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

int temp_file_commit(struct temp_file *temp, struct buf *error)
{
	if (fsync(temp->fd) != 0 || rename(temp->path, temp->target) != 0)
		return inspect_explain_errno(error, temp->target, "write");
	sync_folder_of(temp->target);
	return 0;
}

void temp_file_free(struct temp_file *temp)
{
	static const char *const suffixes[] = { "", "-wal", "-shm", "-journal" };
	char path[SIDE_PATH_SIZE];

	if (!temp->path[0])
		return;
	for (size_t i = 0; i < ARRAY_LEN(suffixes); i++)
		unlink(side_path(path, temp->path, suffixes[i]));
	close(temp->fd);
	temp->path[0] = '\0';
}
