/* The keys that two ends share (TS 33.180 annex G), and the SRTP keys that follow from them. */
#ifndef LIB_KEYS_SHARED_KEY_H
#define LIB_KEYS_SHARED_KEY_H

#include <stdint.h>

#include "lib/srtp/key.h"
#include "lib/wire/mikey.h"

#define SHARED_KEY_LEN 16

/* The top four bits of a key ID. */
enum key_purpose {
	PURPOSE_PCK = 1, /* between two clients: audio */
	PURPOSE_CSK = 2, /* between a client and its server: floor control and RTCP */
	PURPOSE_SPK = 3  /* the same between two servers */
};

/* Crypto session IDs. */
#define CS_ID_PCK_CALLER 0 /* the audio that the caller sends */
#define CS_ID_PCK_CALLEE 1
#define CS_ID_CSK 6

/* Plain data. Wipe it with explicit_bzero. */
struct shared_key {
	uint8_t key[SHARED_KEY_LEN];
	uint32_t id;
	uint8_t rand[MIKEY_MAX_RAND_LEN];
	uint8_t rand_len;
};

enum key_purpose key_id_purpose(uint32_t id);
void shared_key_generate(struct shared_key *key, enum key_purpose purpose);

/*
 * The AES-GCM master key and salt of one crypto session, with the key ID as MKI (RFC 3830 4.1.3,
 * TS 33.180 7.4.1). Takes microseconds, and works in every build. Returns 0 or ENOMEM.
 */
int shared_key_derive(struct crypto_key *out, const struct shared_key *key, uint8_t cs_id);

#endif
