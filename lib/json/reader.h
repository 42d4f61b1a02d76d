/* Knows the place being read in a JSON document, and collects the faults found there. */
#ifndef LIB_JSON_READER_H
#define LIB_JSON_READER_H

#include <stddef.h>

#include "lib/base/buf.h"

#define JSON_PATH_SIZE 256

/* Set the first three, and leave the rest zero. */
struct json_reader {
	const char *file;    /* NULL for a document that is not a file */
	const char *folder;  /* where relative paths start */
	struct buf *error;   /* gets a line for each fault */
	const char *subject; /* named beside the path, where an index alone says little */
	char path[JSON_PATH_SIZE];
	size_t path_len;
	size_t faults;
	bool out_of_memory;
};

/* Each returns the mark to hand to json_reader_leave. */
size_t json_reader_enter(struct json_reader *reader, const char *key);
size_t json_reader_enter_item(struct json_reader *reader, size_t index);
void json_reader_leave(struct json_reader *reader, size_t mark);

/* Reports a fault at `key` below the current place, or with NULL at that place itself. */
void json_reader_fail(struct json_reader *reader, const char *key, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* Call once, at the end. Returns 0, EINVAL or ENOMEM. */
int json_reader_finish(struct json_reader *reader);

#endif
