#include "db/sqlite/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/file.h>
#include <unistd.h>

#include "db/sqlite/inspect.h"
#include "db/sqlite/side_path.h"
#include "lib/base/text.h"

#define RUN_DIGITS 10
/* A daemon that was just killed may need a moment to let go. */
#define LOCK_TRIES 50
#define LOCK_RETRY_MS 10

int lock_take(const char *database, int *fdp, struct buf *error)
{
	char path[SIDE_PATH_SIZE];
	int err = EBUSY;
	int fd;

	side_path(path, database, LOCK_SUFFIX);
	if ((fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600)) < 0)
		return inspect_explain_errno(error, path, "open the lock file");
	for (int i = 0; i < LOCK_TRIES && err == EBUSY; i++) {
		if (flock(fd, LOCK_EX | LOCK_NB) == 0) {
			*fdp = fd;
			return 0;
		}
		if (errno == EWOULDBLOCK)
			poll(NULL, 0, LOCK_RETRY_MS);
		else
			err = inspect_explain_errno(error, path, "lock");
	}
	close(fd);
	return err;
}

uint32_t lock_read_run(int fd)
{
	char text[RUN_DIGITS];
	uint64_t run;

	if (pread(fd, text, sizeof(text), 0) != RUN_DIGITS ||
	    !text_to_uint(text, sizeof(text), UINT32_MAX, &run))
		return 0;
	return (uint32_t)run;
}

int lock_write_run(int fd, uint32_t run)
{
	char text[RUN_DIGITS + 1];

	text_format(text, sizeof(text), "%0*u", RUN_DIGITS, run);
	errno = ENOSPC; /* what a short write means */
	return pwrite(fd, text, RUN_DIGITS, 0) == RUN_DIGITS && fdatasync(fd) == 0 ? 0 : errno;
}
