#include "tests/unit/sample_files.h"

#include <ftw.h>
#include <iconv.h>
#include <limits.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "lib/base/text.h"

static char folder[PATH_MAX];

int samples_create(UNUSED void **state)
{
	char pattern[] = P_tmpdir "/mcptt-samples-XXXXXX";

	return mkdtemp(pattern) && realpath(pattern, folder) ? 0 : -1;
}

static int remove_entry(const char *path, UNUSED const struct stat *status, UNUSED int type,
			UNUSED struct FTW *walk)
{
	return remove(path);
}

int samples_remove(UNUSED void **state)
{
	return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS);
}

const char *sample_path(const char *name)
{
	static char path[PATH_MAX];

	assert_true(text_format(path, sizeof(path), "%s/%s", folder, name));
	return path;
}

const char *sample_bytes(const char *name, const void *bytes, size_t len)
{
	FILE *file = fopen(sample_path(name), "wb");

	assert_non_null(file);
	assert_int_equal(fwrite(bytes, 1, len, file), len);
	assert_int_equal(fclose(file), 0);
	return sample_path(name);
}

const char *sample_json(const char *name, const char *text)
{
	struct buf json = { 0 };

	for (; *text; text++)
		buf_add(&json, *text == '\'' ? "\"" : text, 1);
	sample_bytes(name, buf_text(&json), json.len);
	buf_free(&json);
	return sample_path(name);
}

void sample_encode(struct buf *out, const char *encoding, const char *text)
{
	iconv_t converter = iconv_open(encoding, "UTF-8");
	size_t left = strlen(text);
	size_t room = 4 * (left + 1); /* UTF-32, with its mark */
	char *encoded = malloc(room);
	char *from = (char *)text;
	char *to = encoded;

	assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
	iconv_close(converter);
	buf_add(out, encoded, (size_t)(to - encoded));
	free(encoded);
}

void check_contains(const char *text, const char *part, const char *file, int line)
{
	if (strstr(text, part))
		return;
	print_error("expected: %s\n      in: %s\n", part, text);
	_fail(file, line);
}
