/* application/resource-lists+xml (RFC 4826, RFC 5366): whom an INVITE calls. */
#ifndef LIB_WIRE_RESOURCE_LISTS_H
#define LIB_WIRE_RESOURCE_LISTS_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/buf.h"
#include "lib/base/uri.h"
#include "lib/wire/cause.h"

#define RESOURCE_LISTS_DISPOSITION "recipient-list"

struct resource_lists {
	size_t count;         /* entries and references to entries, in all lists */
	char first[URI_SIZE]; /* normalized; "" if the first entry has no usable URI */
	bool encrypted;       /* TS 24.379 6.6 */
};

const char *resource_lists_parse(struct resource_lists *lists, const char *text, size_t len);
/* Appends a list of one entry. */
void resource_lists_write(struct buf *out, const char *uri);

#endif
