/* Base64 (RFC 4648 4), in which SDP and MIME carry keys, and the base64url of JOSE. */
#ifndef LIB_WIRE_BASE64_H
#define LIB_WIRE_BASE64_H

#include <stdbool.h>
#include <stddef.h>

#include "lib/base/buf.h"

/* Appends to out, padded and on one line. */
void base64_write(struct buf *out, const void *bytes, size_t len);

/* White space and missing padding are accepted. False if it is not base64 or does not fit. */
bool base64_parse(void *out, size_t size, size_t *out_len, const char *text, size_t len);
/* The same for base64url, which has neither white space nor padding (RFC 7515 2). */
bool base64url_parse(void *out, size_t size, size_t *out_len, const char *text, size_t len);

#endif
