/* The hash functions of SIP Digest (RFC 8760). Safe on any thread. */
#ifndef LIB_SIP_DIGEST_HASH_H
#define LIB_SIP_DIGEST_HASH_H

#include <stddef.h>
#include <stdint.h>

#define HA1_MAX_SIZE 32

enum digest_algorithm {
	DIGEST_MD5,
	DIGEST_SHA256,
	DIGEST_ALGORITHM_COUNT
};

/* Indexed by enum digest_algorithm, and ended by NULL. */
extern const char *const digest_algorithm_names[];

/* Hashes the texts joined by colons. Returns the size of the hash, or 0 on failure. */
size_t digest_hash(uint8_t out[HA1_MAX_SIZE], enum digest_algorithm algorithm,
		   const char *const *texts, size_t count);

#endif
