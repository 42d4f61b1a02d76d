/* SRTP keys that travel in SDP, as a=crypto (RFC 4568). */
#ifndef LIB_SRTP_SDES_H
#define LIB_SRTP_SDES_H

#include "lib/srtp/key.h"
#include "lib/wire/sdp.h"

/* An unsupported line gives no key. */
void sdes_to_key(struct crypto_key *key, const struct sdp_crypto *crypto);
/* A line with a new random key, and no MKI. */
void sdes_generate(struct sdp_crypto *crypto, uint32_t tag, enum sdp_suite suite);

#endif
