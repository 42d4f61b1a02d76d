/*
 * The value of a record: fields of text, each ended by a NUL. A reader ignores fields after those
 * it knows, so a later version may add some at the end.
 */
#ifndef DB_LIVE_FIELDS_H
#define DB_LIVE_FIELDS_H

#include <stdint.h>

#include "lib/base/buf.h"

/* NULL is written as "". */
void fields_add_text(struct buf *value, const char *text);
void fields_add_int(struct buf *value, int64_t number);

/* A missing or malformed field sets `failed`, so a reader checks once, at the end. */
struct fields {
	const char *next;
	size_t left;
	bool failed;
};

const char *fields_text(struct fields *fields);
int64_t fields_int(struct fields *fields, int64_t min, int64_t max);

#endif
