/* What is stored in place of a password: H(username:realm:password) (RFC 7616 3.4.2). */
#ifndef DB_PROFILES_HA1_H
#define DB_PROFILES_HA1_H

#include <stdint.h>

#include "lib/base/uri.h"
#include "lib/sip/digest_hash.h"

/* The two usernames of a public identity. */
enum ha1_username {
	HA1_USER,
	HA1_USER_AT_HOST,
	HA1_USERNAME_COUNT
};

/* Stored as it is. An MD5 hash is padded with zeros. */
struct ha1_set {
	uint8_t hash[HA1_USERNAME_COUNT][DIGEST_ALGORITHM_COUNT][HA1_MAX_SIZE];
};

/* Returns out. A tel: URI has its number for both. */
const char *ha1_username(char out[URI_SIZE], const char *public_id, enum ha1_username form);

int ha1_compute(struct ha1_set *set, const char *public_id, const char *realm,
		const char *password);

#endif
