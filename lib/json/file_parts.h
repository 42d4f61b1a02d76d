/* The steps of file.c, for stream.c, which takes them a block at a time. */
#ifndef LIB_JSON_FILE_PARTS_H
#define LIB_JSON_FILE_PARTS_H

#include <stdint.h>

#include "lib/json/file.h"

struct file_place {
	size_t line;
	size_t column; /* in characters */
};

#define FILE_START ((struct file_place){ 1, 1 })

/* The place of `end`, given that of `text`. */
struct file_place file_place_after(struct file_place place, const char *text, const char *end);
void error_start_at(struct buf *error, const char *name, struct file_place place);

/* The name of the UTF-16 or UTF-32 that a file's first bytes are in, or NULL for UTF-8. */
const char *file_wide_encoding(const struct buf *bytes);
/* Turns whole characters into UTF-8. On EILSEQ, `bytes` holds the text before the fault. */
int file_decode_part(const char *encoding, bool is_first, struct buf *bytes);

/* Each adds a line to `error` unless it returns 0. */
int file_check_size(const char *path, uint64_t bytes, unsigned limit_gib, struct buf *error);
int file_fail_reading(const char *path, int err, struct buf *error);
int file_fail_decoding(const char *name, const char *encoding, int err, struct file_place place,
		       struct buf *error);

#endif
