/* Message bodies and their parts (RFC 2046 5.1, RFC 5621). */
#ifndef LIB_WIRE_MULTIPART_H
#define LIB_WIRE_MULTIPART_H

#include <stddef.h>

#include "lib/base/buf.h"
#include "lib/wire/cause.h"

#define MULTIPART_MAX_BYTES ((size_t)1024 * 1024)
#define MULTIPART_MAX_PARTS 16 /* in all, after flattening */
#define MULTIPART_MAX_DEPTH 4
#define MULTIPART_TYPE_SIZE 128

#define TYPE_SDP "application/sdp"
#define TYPE_MCPTT_INFO "application/vnd.3gpp.mcptt-info+xml"
#define TYPE_RESOURCE_LISTS "application/resource-lists+xml"
#define TYPE_LOCATION "application/vnd.3gpp.mcptt-location-info+xml"
#define TYPE_POC_SETTINGS "application/poc-settings+xml"
#define TYPE_MIKEY "application/mikey"
#define TYPE_SIP "message/sip"

struct part {
	char type[MULTIPART_TYPE_SIZE]; /* in lower case, without parameters */
	char disposition[32];           /* likewise, or "" */
	char id[128];                   /* Content-ID without its angle brackets, or "" */
	const char *body;               /* points into the message; not terminated */
	size_t len;
};

struct parts {
	size_t count;
	struct part part[MULTIPART_MAX_PARTS];
};

/*
 * The parts of any body, given the value of its Content-Type header (or NULL): none for an empty
 * body, one for a plain one, and the leaves of a multipart one. Allocates nothing.
 */
const char *multipart_split(struct parts *parts, const char *content_type, const char *body,
			    size_t len);

/* The first part of a type, or NULL. */
const struct part *multipart_find(const struct parts *parts, const char *type);

/*
 * Appends a body to out and gives the value of its Content-Type header. A single part is written
 * bare, and its disposition is then the caller's to send; no part gives "". The boundary needs no
 * quotes and occurs in none of the parts.
 *
 *	struct part parts[] = { { .type = TYPE_SDP, .body = sdp.data, .len = sdp.len }, ... };
 */
void multipart_write(struct buf *out, char content_type[MULTIPART_TYPE_SIZE],
		     const struct part *parts, size_t count);

#endif
