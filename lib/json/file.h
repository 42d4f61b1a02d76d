/* Reads JSON files as people save them. Errors are added to `error`, and name the file and line. */
#ifndef LIB_JSON_FILE_H
#define LIB_JSON_FILE_H

#include <jansson.h>

#include "lib/base/buf.h"

/* Of a file that is held in memory. */
#define FILE_LIMIT_GIB 1

/* The file's bytes as they are. Anything that can be read will do, a pipe too. */
int file_read(const char *path, struct buf *bytes, struct buf *error);

/* Turns UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, into plain UTF-8. */
int file_decode(const char *name, struct buf *bytes, struct buf *error);
/* The same, but bytes that are not Unicode are in `encoding`, which is named as for iconv. */
int file_decode_or(const char *name, const char *encoding, struct buf *bytes, struct buf *error);
bool file_encoding_is_known(const char *encoding);

/* Takes what file_decode gave. The error never quotes a value, which could be a password. */
int json_file_parse(const char *name, const struct buf *text, json_t **rootp, struct buf *error);

/* All three steps. */
int json_file_load(const char *path, json_t **rootp, struct buf *error);

/* Starts another message in `error`, which holds one a line. */
void error_start_line(struct buf *error);

#endif
