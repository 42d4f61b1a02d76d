#include "lib/srtp/sdes.h"

#include <string.h>

#include "lib/base/random.h"

void sdes_to_key(struct crypto_key *key, const struct sdp_crypto *crypto)
{
	memset(key, 0, sizeof(*key));
	if (crypto->suite == SDP_SUITE_UNSUPPORTED)
		return;
	key->suite = crypto->suite == SDP_AEAD_AES_128_GCM ? CRYPTO_AEAD_AES_128_GCM
							   : CRYPTO_AES_CM_128_HMAC_SHA1_80;
	memcpy(key->key, crypto->key_salt, CRYPTO_KEY_LEN);
	memcpy(key->salt, crypto->key_salt + CRYPTO_KEY_LEN,
	       sdp_suite_key_salt_len(crypto->suite) - CRYPTO_KEY_LEN);
	key->mki_len = crypto->mki_len;
	key->mki = crypto->mki;
}

void sdes_generate(struct sdp_crypto *crypto, uint32_t tag, enum sdp_suite suite)
{
	*crypto = (struct sdp_crypto){ .tag = tag, .suite = suite };
	random_bytes(crypto->key_salt, sdp_suite_key_salt_len(suite));
}
