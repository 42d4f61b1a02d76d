#include "tests/fuzz/fuzz.h"

#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/text.h"

void fuzz_fail(const char *condition, const char *file, int line)
{
	fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
	abort();
}

/* mk/fuzz.mk looks for this line. */
void fuzz_accept(void)
{
	static bool has_said;

	if (!has_said)
		fputs("ACCEPTED an input\n", stderr);
	has_said = true;
}

void fuzz_require_same(struct buf *first, struct buf *second)
{
	REQUIRE(!first->failed && !second->failed && first->len == second->len);
	REQUIRE(memcmp(buf_text(first), buf_text(second), first->len) == 0);
	buf_free(first);
	buf_free(second);
}

void fuzz_require_explained(int err, struct buf *error)
{
	REQUIRE((err != 0) == (error->len != 0));
	buf_free(error);
}

void fuzz_require_inside(const void *part, size_t part_len, const void *whole, size_t len)
{
	size_t offset = (uintptr_t)part - (uintptr_t)whole;

	REQUIRE(part_len == 0 || (offset <= len && part_len <= len - offset));
}

char *fuzz_take_line(const uint8_t **data, size_t *len)
{
	const uint8_t *end = memchr(*data, '\n', *len);
	size_t line_len = end ? (size_t)(end - *data) : *len;
	char *line = strndup((const char *)*data, line_len);

	REQUIRE(line);
	*data += line_len + (end != NULL);
	*len -= line_len + (end != NULL);
	return line;
}

const char *fuzz_file(const uint8_t *data, size_t len)
{
	static char path[32];
	static int fd = -1;

	if (fd < 0) {
		fd = memfd_create("input", MFD_CLOEXEC);
		text_format(path, sizeof(path), "/proc/self/fd/%d", fd);
	}
	REQUIRE(ftruncate(fd, 0) == 0 && pwrite(fd, data, len, 0) == (ssize_t)len);
	return path;
}
