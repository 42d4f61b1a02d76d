/* AES-128 in SRTP's counter mode. */
#include <nettle/aes.h>
#include <nettle/ctr.h>
#include <nettle/memxor.h>
#include <nettle/nettle-meta.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/util.h"
#include "lib/srtp/ciphers.h"

struct counter_mode {
	srtp_cipher_t cipher;
	struct aes128_ctx key;
	uint8_t salt[AES_BLOCK_SIZE];
	uint8_t counter[AES_BLOCK_SIZE];
	bool at_block_start; /* Nettle cannot go on from the middle of a block */
};

static srtp_err_status_t make(srtp_cipher_t **cipherp, int key_len, UNUSED int tag_len)
{
	if (key_len != SRTP_AES_ICM_128_KEY_LEN_WSALT)
		return srtp_err_status_bad_param;

	struct counter_mode *mode = calloc(1, sizeof(*mode));

	if (!mode)
		return srtp_err_status_alloc_fail;
	mode->cipher = (srtp_cipher_t){ &cipher_aes_128_cm, mode, key_len, SRTP_AES_ICM_128 };
	*cipherp = &mode->cipher;
	return srtp_err_status_ok;
}

static srtp_err_status_t destroy(srtp_cipher_t *cipher)
{
	struct counter_mode *mode = cipher->state;

	explicit_bzero(mode, sizeof(*mode));
	free(mode);
	return srtp_err_status_ok;
}

static srtp_err_status_t set_key(void *state, const uint8_t *key)
{
	struct counter_mode *mode = state;

	aes128_set_encrypt_key(&mode->key, key);
	memcpy(mode->salt, key + AES128_KEY_SIZE, SRTP_SALT_LEN);
	return srtp_err_status_ok;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2's signature */
static srtp_err_status_t set_iv(void *state, uint8_t *iv, UNUSED srtp_cipher_direction_t direction)
{
	struct counter_mode *mode = state;

	memxor3(mode->counter, mode->salt, iv, AES_BLOCK_SIZE);
	mode->at_block_start = true;
	return srtp_err_status_ok;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2's signature */
static srtp_err_status_t apply_key_stream(void *state, uint8_t *text, unsigned *len)
{
	struct counter_mode *mode = state;

	if (!mode->at_block_start)
		return srtp_err_status_cipher_fail;
	ctr_crypt(&mode->key, nettle_aes128.encrypt, AES_BLOCK_SIZE, mode->counter, *len, text,
		  text);
	mode->at_block_start = *len % AES_BLOCK_SIZE == 0;
	return srtp_err_status_ok;
}

/* RFC 3711 B.2 */
static uint8_t zeros[AES_BLOCK_SIZE];
static const srtp_cipher_test_case_t known_answer = {
	.key_length_octets = SRTP_AES_ICM_128_KEY_LEN_WSALT,
	.key = (const uint8_t *)"\x2b\x7e\x15\x16\x28\xae\xd2\xa6\xab\xf7\x15\x88\x09\xcf\x4f\x3c"
				"\xf0\xf1\xf2\xf3\xf4\xf5\xf6\xf7\xf8\xf9\xfa\xfb\xfc\xfd",
	.idx = zeros,
	.plaintext_length_octets = AES_BLOCK_SIZE,
	.plaintext = zeros,
	.ciphertext_length_octets = AES_BLOCK_SIZE,
	.ciphertext =
		(const uint8_t *)"\xe0\x3e\xad\x09\x35\xc9\x5e\x80\xe1\x66\xb1\x6d\xd9\x2b\x4e\xb4",
};

const srtp_cipher_type_t cipher_aes_128_cm = {
	.alloc = make,
	.dealloc = destroy,
	.init = set_key,
	.encrypt = apply_key_stream,
	.decrypt = apply_key_stream,
	.set_iv = set_iv,
	.description = "AES-128 counter mode by Nettle",
	.test_data = &known_answer,
	.id = SRTP_AES_ICM_128,
};
