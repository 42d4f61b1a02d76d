#include "lib/keys/shared_key.h"

#include <errno.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/sha.h>
#include <stdbool.h>
#include <string.h>

#include "lib/base/random.h"

#define PURPOSE_SHIFT 28
#define GCM_SALT_LEN 12
#define LABEL_MAX_LEN (4 + 1 + 4 + MIKEY_MAX_RAND_LEN)

/* RFC 3830 4.1.3. */
#define CONSTANT_KEY 0x2AD01C64
#define CONSTANT_SALT 0x39A2C14B

enum key_purpose key_id_purpose(uint32_t id)
{
	return (enum key_purpose)(id >> PURPOSE_SHIFT);
}

void shared_key_generate(struct shared_key *key, enum key_purpose purpose)
{
	*key = (struct shared_key){
		.id = (uint32_t)purpose << PURPOSE_SHIFT | random_u32() >> (32 - PURPOSE_SHIFT),
		.rand_len = MIKEY_MIN_RAND_LEN,
	};
	random_bytes(key->key, sizeof(key->key));
	random_bytes(key->rand, key->rand_len);
}

static uint8_t *put_u32(uint8_t *at, uint32_t value)
{
	for (int shift = 24; shift >= 0; shift -= 8)
		*at++ = (uint8_t)(value >> shift);
	return at;
}

/* The first block of the PRF (RFC 3830 4.1.2, RFC 6043 6.1): HMAC(K, HMAC(K, label) || label). */
static bool prf(uint8_t *out, size_t len, const struct shared_key *key, uint32_t constant,
		uint8_t cs_id)
{
	uint8_t input[SHA256_DIGEST_LENGTH + LABEL_MAX_LEN];
	uint8_t block[SHA256_DIGEST_LENGTH];
	uint8_t *label = input + SHA256_DIGEST_LENGTH;
	uint8_t *end = put_u32(label, constant);

	*end++ = cs_id;
	end = mempcpy(put_u32(end, key->id), key->rand, key->rand_len);

	bool done = HMAC(EVP_sha256(), key->key, SHARED_KEY_LEN, label, end - label, input, NULL) &&
		    HMAC(EVP_sha256(), key->key, SHARED_KEY_LEN, input, end - input, block, NULL);

	if (done)
		memcpy(out, block, len);
	explicit_bzero(input, sizeof(input));
	explicit_bzero(block, sizeof(block));
	return done;
}

int shared_key_derive(struct crypto_key *out, const struct shared_key *key, uint8_t cs_id)
{
	memset(out, 0, sizeof(*out));
	if (!prf(out->salt, GCM_SALT_LEN, key, CONSTANT_SALT, cs_id) ||
	    !prf(out->key, sizeof(out->key), key, CONSTANT_KEY, cs_id))
		return ENOMEM;
	out->suite = CRYPTO_AEAD_AES_128_GCM;
	out->mki = key->id;
	out->mki_len = sizeof(key->id);
	return 0;
}
