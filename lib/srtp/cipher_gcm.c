/* AES-128-GCM. The hash table, which is 4 kB, is made anew for each packet and not kept. */
#include <nettle/gcm.h>
#include <nettle/memops.h>
#include <nettle/nettle-meta.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/util.h"
#include "lib/srtp/ciphers.h"

struct gcm {
	srtp_cipher_t cipher;
	struct aes128_ctx key;
	uint32_t tag_len;
};

/* From the IV to the tag of one packet, and wiped after it. */
static _Thread_local struct {
	struct gcm_aes128_ctx context;
	uint8_t aad[GCM_BLOCK_SIZE]; /* Nettle takes a part of a block only at the end */
	size_t aad_len;
} packet;

static srtp_err_status_t make(srtp_cipher_t **cipherp, int key_len, int tag_len)
{
	if (key_len != SRTP_AES_GCM_128_KEY_LEN_WSALT || tag_len <= 0 || tag_len > GCM_DIGEST_SIZE)
		return srtp_err_status_bad_param;

	struct gcm *gcm = calloc(1, sizeof(*gcm));

	if (!gcm)
		return srtp_err_status_alloc_fail;
	gcm->cipher = (srtp_cipher_t){ &cipher_aes_128_gcm, gcm, key_len, SRTP_AES_GCM_128 };
	gcm->tag_len = (uint32_t)tag_len;
	*cipherp = &gcm->cipher;
	return srtp_err_status_ok;
}

static srtp_err_status_t destroy(srtp_cipher_t *cipher)
{
	struct gcm *gcm = cipher->state;

	explicit_bzero(gcm, sizeof(*gcm));
	free(gcm);
	return srtp_err_status_ok;
}

static srtp_err_status_t set_key(void *state, const uint8_t *key)
{
	aes128_set_encrypt_key(&((struct gcm *)state)->key, key);
	return srtp_err_status_ok;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2's signature */
static srtp_err_status_t set_iv(void *state, uint8_t *iv, UNUSED srtp_cipher_direction_t direction)
{
	packet.context.cipher = ((struct gcm *)state)->key;
	gcm_set_key(&packet.context.key, &packet.context.cipher, nettle_aes128.encrypt);
	gcm_aes128_set_iv(&packet.context, GCM_IV_SIZE, iv);
	packet.aad_len = 0;
	return srtp_err_status_ok;
}

static void flush_aad(void)
{
	gcm_aes128_update(&packet.context, packet.aad_len, packet.aad);
	packet.aad_len = 0;
}

static srtp_err_status_t add_aad(UNUSED void *state, const uint8_t *aad, uint32_t len)
{
	for (uint32_t i = 0; i < len; i++) {
		if (packet.aad_len == sizeof(packet.aad))
			flush_aad();
		packet.aad[packet.aad_len++] = aad[i];
	}
	return srtp_err_status_ok;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libsrtp2's signature */
static srtp_err_status_t encrypt_text(UNUSED void *state, uint8_t *text, unsigned *len)
{
	flush_aad();
	gcm_aes128_encrypt(&packet.context, *len, text, text);
	return srtp_err_status_ok;
}

static srtp_err_status_t take_tag(void *state, uint8_t *tag, uint32_t *len)
{
	*len = ((struct gcm *)state)->tag_len;
	gcm_aes128_digest(&packet.context, *len, tag);
	explicit_bzero(&packet, sizeof(packet));
	return srtp_err_status_ok;
}

/* The text ends in its tag. */
static srtp_err_status_t decrypt_text(void *state, uint8_t *text, unsigned *len)
{
	uint32_t tag_len = ((struct gcm *)state)->tag_len;
	uint8_t tag[GCM_DIGEST_SIZE];

	if (*len < tag_len) {
		explicit_bzero(&packet, sizeof(packet));
		return srtp_err_status_auth_fail;
	}
	*len -= tag_len;
	flush_aad();
	gcm_aes128_decrypt(&packet.context, *len, text, text);
	take_tag(state, tag, &tag_len);
	return memeql_sec(tag, text + *len, tag_len) ? srtp_err_status_ok
						     : srtp_err_status_auth_fail;
}

/* Test case 2 of the GCM specification: key, IV and text are all zero. */
static uint8_t zeros[SRTP_AES_GCM_128_KEY_LEN_WSALT];
static const srtp_cipher_test_case_t known_answer = {
	.key_length_octets = SRTP_AES_GCM_128_KEY_LEN_WSALT,
	.key = zeros,
	.idx = zeros,
	.plaintext_length_octets = GCM_BLOCK_SIZE,
	.plaintext = zeros,
	.ciphertext_length_octets = GCM_BLOCK_SIZE + GCM_DIGEST_SIZE,
	.ciphertext =
		(const uint8_t *)"\x03\x88\xda\xce\x60\xb6\xa3\x92\xf3\x28\xc2\xb9\x71\xb2\xfe"
				 "\x78\xab\x6e\x47\xd4\x2c\xec\x13\xbd\xf5\x3a\x67\xb2\x12\x57"
				 "\xbd\xdf",
	.aad = zeros,
	.tag_length_octets = GCM_DIGEST_SIZE,
};

const srtp_cipher_type_t cipher_aes_128_gcm = {
	.alloc = make,
	.dealloc = destroy,
	.init = set_key,
	.set_aad = add_aad,
	.encrypt = encrypt_text,
	.decrypt = decrypt_text,
	.set_iv = set_iv,
	.get_tag = take_tag,
	.description = "AES-128-GCM by Nettle",
	.test_data = &known_answer,
	.id = SRTP_AES_GCM_128,
};
