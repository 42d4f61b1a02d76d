/* Input files for a test, in a folder of their own. */
#ifndef TESTS_UNIT_SAMPLE_FILES_H
#define TESTS_UNIT_SAMPLE_FILES_H

#include <stddef.h>

#include "lib/base/buf.h"

/* A group's setup and teardown. */
int samples_create(void **state);
int samples_remove(void **state);

/* Each returns the file's path, which lasts until the next call. */
const char *sample_path(const char *name);
const char *sample_bytes(const char *name, const void *bytes, size_t len);
/* Writes each ' as ", which keeps JSON readable in C. */
const char *sample_json(const char *name, const char *text);

/* Adds UTF-8 text in another encoding, named as for iconv. */
void sample_encode(struct buf *out, const char *encoding, const char *text);

#define assert_contains(text, part) check_contains(text, part, __FILE__, __LINE__)
void check_contains(const char *text, const char *part, const char *file, int line);

#endif
