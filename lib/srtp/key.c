#include "lib/srtp/key.h"

#include <string.h>

bool crypto_key_is_usable(const struct crypto_key *key)
{
	return (key->suite == CRYPTO_AES_CM_128_HMAC_SHA1_80 ||
		key->suite == CRYPTO_AEAD_AES_128_GCM) &&
	       key->mki_len <= sizeof(key->mki);
}

bool crypto_key_equal(const struct crypto_key *a, const struct crypto_key *b)
{
	return a->suite == b->suite && a->mki_len == b->mki_len && a->mki == b->mki &&
	       memcmp(a->key, b->key, sizeof(a->key)) == 0 &&
	       memcmp(a->salt, b->salt, crypto_salt_len(a->suite)) == 0;
}

size_t crypto_salt_len(enum crypto_suite suite)
{
	return suite == CRYPTO_AEAD_AES_128_GCM ? 12 : 14;
}

size_t crypto_tag_len(enum crypto_suite suite)
{
	return suite == CRYPTO_AEAD_AES_128_GCM ? 16 : 10;
}
