/* An SRTP master key, as plain data. */
#ifndef LIB_SRTP_KEY_H
#define LIB_SRTP_KEY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define CRYPTO_KEY_LEN 16
#define CRYPTO_SALT_MAX 14

enum crypto_suite {
	CRYPTO_NONE,
	CRYPTO_AES_CM_128_HMAC_SHA1_80, /* RFC 3711; 14 octets of salt */
	CRYPTO_AEAD_AES_128_GCM         /* RFC 7714; 12 octets of salt */
};

/* All zero means no key. */
struct crypto_key {
	enum crypto_suite suite;
	uint8_t key[CRYPTO_KEY_LEN];
	uint8_t salt[CRYPTO_SALT_MAX];
	uint8_t mki_len; /* 0 to 4 */
	uint32_t mki;    /* sent big-endian in mki_len octets */
};

/* Whether it is a key, of a known suite and with an MKI that fits. */
bool crypto_key_is_usable(const struct crypto_key *key);
bool crypto_key_equal(const struct crypto_key *a, const struct crypto_key *b);
size_t crypto_salt_len(enum crypto_suite suite);
size_t crypto_tag_len(enum crypto_suite suite);

#endif
