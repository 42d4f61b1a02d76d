/* A piece of a message, read where it lies. Not terminated. */
#ifndef LIB_WIRE_SPAN_H
#define LIB_WIRE_SPAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <strings.h>

struct span {
	const char *data;
	size_t len;
};

struct span span_of(const char *text);
/* Without spaces, tabs and line ends on either side. */
struct span span_trim(struct span span);

/* Each takes from the front of *rest, and takes all of it if the separator is missing. */
struct span span_cut(struct span *rest, char separator);
struct span span_line(struct span *rest); /* ended by CRLF or LF */
struct span span_word(struct span *rest); /* skips blanks before and after */

/* Takes prefix from the front if it is there, in any case. */
bool span_skip(struct span *rest, const char *prefix);

bool span_to_uint(struct span span, uint64_t max, uint64_t *value);
/* False, leaving "", if it does not fit. */
bool span_copy(char *out, size_t size, struct span span);

/* Compares without case. Inline, so that the length of a literal is a constant. */
static inline bool span_is(struct span span, const char *text)
{
	return span.len == strlen(text) && strncasecmp(span.data, text, span.len) == 0;
}

#endif
