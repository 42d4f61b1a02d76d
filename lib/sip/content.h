/* The headers and body for a SIP message that is to be sent. Start from { 0 }. */
#ifndef LIB_SIP_CONTENT_H
#define LIB_SIP_CONTENT_H

#include "lib/base/buf.h"
#include "lib/wire/multipart.h"

struct content {
	struct buf headers; /* lib/base/pairs.h */
	char type[MULTIPART_TYPE_SIZE];
	struct buf body;
};

/*
 * Control characters become spaces, so a peer's text cannot start a header of its own. A NULL
 * value adds nothing.
 */
void content_header(struct content *content, const char *name, const char *value);
void content_headerf(struct content *content, const char *name, const char *format, ...)
	PRINTF_LIKE(3, 4);

/* The first value of the header that was added under this very name, or NULL. */
const char *content_find(const struct content *content, const char *name);

void content_set_body(struct content *content, const struct part *parts, size_t count);

/* Whether something could not be added to it, or to what it is a copy of. It is then not sent. */
bool content_has_failed(const struct content *content);

void content_copy(struct content *copy, const struct content *content);
void content_free(struct content *content);

#endif
