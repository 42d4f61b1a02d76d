/*
 * A growing byte buffer. Start from { 0 }. A failed allocation sets `failed` and makes later
 * appends do nothing, so a writer checks once, at the end.
 */
#ifndef LIB_BASE_BUF_H
#define LIB_BASE_BUF_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/util.h"

struct buf {
	char *data; /* NUL-terminated once anything has been added */
	size_t len;
	size_t capacity;
	bool failed;
};

/* Makes room for so many more bytes. False if the buffer has failed. */
bool buf_reserve(struct buf *buf, size_t more);
void buf_add(struct buf *buf, const void *bytes, size_t len);
void buf_add_text(struct buf *buf, const char *text);
void buf_printf(struct buf *buf, const char *format, ...) PRINTF_LIKE(2, 3);

/* The contents as a string: "" when empty or failed. */
const char *buf_text(const struct buf *buf);

/* Wipes the contents, which may be keys, and leaves the buffer empty and usable. */
void buf_free(struct buf *buf);
/* The same, but it keeps its memory. */
void buf_clear(struct buf *buf);

#endif
