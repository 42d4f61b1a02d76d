/* Big-endian fields of a binary message. */
#ifndef LIB_WIRE_OCTETS_H
#define LIB_WIRE_OCTETS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/base/uri.h"

/* A read past the end sets `failed` and gives zero or NULL, so a parser checks once, at the end. */
struct octets {
	const uint8_t *next;
	size_t left;
	bool failed;
};

const uint8_t *octets_take(struct octets *in, size_t len);
uint32_t octets_uint(struct octets *in, size_t len); /* 1 to 4 octets */
/* The value that follows a length of length_len octets. */
struct octets octets_counted(struct octets *in, size_t length_len);
/* A counted URI, normalized. Anything else sets `failed`. */
void octets_uri(struct octets *in, size_t length_len, char out[URI_SIZE]);

/* Both set out->failed if a number does not fit its octets. */
void octets_add_uint(struct buf *out, size_t len, uint64_t value);
void octets_add_counted(struct buf *out, size_t length_len, const void *value, size_t len);

#endif
