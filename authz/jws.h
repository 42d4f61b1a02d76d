/* The signature of a JSON Web Signature (RFC 7515), by RSA or ECDSA (RFC 7518 3.3, 3.4). */
#ifndef AUTHZ_JWS_H
#define AUTHZ_JWS_H

#include <openssl/types.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct jws {
	const char *input; /* the encoded header, a dot and the encoded payload */
	size_t input_len;
	const uint8_t *signature;
	size_t signature_len;
};

/* `algorithm` is one of RS256 to ES512, and suits the key. Safe on any thread. */
bool jws_verify(const struct jws *jws, const char *algorithm, EVP_PKEY *key);

#endif
