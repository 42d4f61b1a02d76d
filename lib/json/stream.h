/*
 * Reads a JSON file whose top-level lists may be too long to hold, an item at a time. Encodings and
 * errors are those of json_file_load.
 */
#ifndef LIB_JSON_STREAM_H
#define LIB_JSON_STREAM_H

#include <jansson.h>
#include <stdint.h>

#include "lib/base/buf.h"

#define JSON_STREAM_LIMIT_GIB 4
#define JSON_STREAM_WHOLE SIZE_MAX

struct json_stream;

/* What cannot be read twice, such as a pipe, is held in memory. `path` must outlast the stream. */
int json_stream_open(struct json_stream **streamp, const char *path, struct buf *error);
void json_stream_close(struct json_stream *stream);

/*
 * Gets each item of the list under a top-level key, or with JSON_STREAM_WHOLE a value that has no
 * items. Any result but 0 ends the reading, and is returned with nothing added to the error.
 */
typedef int json_stream_visitor(void *argument, const char *key, size_t index, json_t *value);

/*
 * Reads from the start, so a fault may be found after some items were visited. The outline is the
 * document with those lists cut down to their first item; `outlinep` may be NULL.
 */
int json_stream_read(struct json_stream *stream, json_stream_visitor *visit, void *argument,
		     json_t **outlinep, struct buf *error);

#endif
