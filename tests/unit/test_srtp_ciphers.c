/* The ciphers that we give libsrtp2, against OpenSSL's, at each length around a block's end. */
#include <malloc.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include "lib/base/util.h"
#include "lib/srtp/ciphers.h"
#include "tests/unit/packets.h"

#define LEN_MAX 50
#define TAG_LEN 16

static uint8_t key[30], iv[16], aad[LEN_MAX], plain[LEN_MAX];

static void fill(uint8_t *octets, size_t len, unsigned step)
{
	for (size_t i = 0; i < len; i++)
		octets[i] = (uint8_t)((i + 1) * step);
}

static int make_inputs(UNUSED void **state)
{
	fill(key, sizeof(key), 37);
	fill(iv, sizeof(iv) - 2, 59);
	fill(aad, sizeof(aad), 71);
	fill(plain, sizeof(plain), 101);
	return 0;
}

static void seal_by_openssl(const EVP_CIPHER *type, const uint8_t *start, int aad_len, int len,
			    uint8_t *out)
{
	EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
	int written;

	assert_true(EVP_EncryptInit(context, type, key, start));
	assert_true(aad_len == 0 || EVP_EncryptUpdate(context, NULL, &written, aad, aad_len));
	assert_true(EVP_EncryptUpdate(context, out, &written, plain, len));
	assert_true(EVP_EncryptFinal(context, out + len, &written));
	if (type == EVP_aes_128_gcm())
		assert_true(EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_GET_TAG, TAG_LEN, out + len));
	EVP_CIPHER_CTX_free(context);
}

static srtp_cipher_t *keyed(const srtp_cipher_type_t *type, int key_len)
{
	srtp_cipher_t *cipher;

	assert_int_equal(srtp_cipher_type_alloc(type, &cipher, key_len, TAG_LEN), 0);
	assert_int_equal(srtp_cipher_init(cipher, key), 0);
	return cipher;
}

/* SRTCP gives its header and its index apart. */
static void begin_gcm(srtp_cipher_t *cipher, int direction, uint32_t aad_len)
{
	assert_int_equal(srtp_cipher_set_iv(cipher, iv, direction), 0);
	assert_int_equal(srtp_cipher_set_aad(cipher, aad, aad_len / 3), 0);
	assert_int_equal(srtp_cipher_set_aad(cipher, aad + aad_len / 3, aad_len - aad_len / 3), 0);
}

static void gcm_equals_openssl(UNUSED void **state)
{
	srtp_cipher_t *cipher = keyed(&cipher_aes_128_gcm, SRTP_AES_GCM_128_KEY_LEN_WSALT);

	for (uint32_t i = 0; i < LEN_MAX * LEN_MAX; i++) {
		uint32_t aad_len = i / LEN_MAX;
		uint32_t len = i % LEN_MAX;
		uint8_t expected[LEN_MAX + TAG_LEN];
		uint8_t text[LEN_MAX + TAG_LEN];
		uint32_t tag_len;

		seal_by_openssl(EVP_aes_128_gcm(), iv, (int)aad_len, (int)len, expected);
		memcpy(text, plain, len);
		begin_gcm(cipher, srtp_direction_encrypt, aad_len);
		assert_int_equal(srtp_cipher_encrypt(cipher, text, &len), 0);
		assert_int_equal(srtp_cipher_get_tag(cipher, text + len, &tag_len), 0);
		len += tag_len;
		assert_int_equal(len, i % LEN_MAX + TAG_LEN);
		assert_memory_equal(text, expected, len);

		uint32_t forged_len = len;

		expected[i % len] ^= 1;
		begin_gcm(cipher, srtp_direction_decrypt, aad_len);
		assert_int_equal(srtp_cipher_decrypt(cipher, expected, &forged_len),
				 srtp_err_status_auth_fail);
		begin_gcm(cipher, srtp_direction_decrypt, aad_len);
		assert_int_equal(srtp_cipher_decrypt(cipher, text, &len), 0);
		assert_int_equal(len, i % LEN_MAX);
		assert_memory_equal(text, plain, len);
	}
	begin_gcm(cipher, srtp_direction_decrypt, 0);
	assert_int_equal(srtp_cipher_decrypt(cipher, plain, &(uint32_t){ TAG_LEN - 1 }),
			 srtp_err_status_auth_fail);
	srtp_cipher_dealloc(cipher);
}

static void counter_mode_equals_openssl_and_never_goes_on_inside_a_block(UNUSED void **state)
{
	srtp_cipher_t *cipher = keyed(&cipher_aes_128_cm, SRTP_AES_ICM_128_KEY_LEN_WSALT);
	uint8_t counter[16] = { 0 };

	for (size_t i = 0; i < SRTP_SALT_LEN; i++)
		counter[i] = iv[i] ^ key[16 + i];
	for (uint32_t len = 0; len < LEN_MAX; len++) {
		uint8_t expected[LEN_MAX];
		uint8_t text[LEN_MAX];

		seal_by_openssl(EVP_aes_128_ctr(), counter, 0, (int)len, expected);
		memcpy(text, plain, len);
		assert_int_equal(srtp_cipher_set_iv(cipher, iv, srtp_direction_encrypt), 0);
		assert_int_equal(srtp_cipher_encrypt(cipher, text, &len), 0);
		assert_memory_equal(text, expected, len);
		assert_int_equal(srtp_cipher_encrypt(cipher, text, &len) == 0, len % 16 == 0);
	}
	srtp_cipher_dealloc(cipher);
}

static void hmac_equals_openssl_also_after_a_packet_left_unfinished(UNUSED void **state)
{
	srtp_auth_t *auth;

	assert_int_equal(srtp_auth_type_alloc(&cipher_hmac_sha1, &auth, 20, 10), 0);
	assert_int_equal(srtp_auth_init(auth, key), 0);
	for (int len = 0; len < LEN_MAX; len++) {
		uint8_t expected[EVP_MAX_MD_SIZE];
		uint8_t tag[10];

		assert_non_null(HMAC(EVP_sha1(), key, 20, plain, (size_t)len, expected, NULL));
		assert_int_equal(srtp_auth_update(auth, aad, len), 0);
		assert_int_equal(srtp_auth_start(auth), 0);
		assert_int_equal(srtp_auth_update(auth, plain, len / 2), 0);
		assert_int_equal(srtp_auth_compute(auth, plain + len / 2, len - len / 2, tag), 0);
		assert_memory_equal(tag, expected, sizeof(tag));
	}
	srtp_auth_dealloc(auth);
}

/* On NSS it would be 18 kB or 30 kB. */
static void a_session_in_use_takes_under_5_kb(UNUSED void **state)
{
	struct crypto_session *sessions[200];

	assert_int_equal(crypto_init(), 0);

	size_t before = mallinfo2().uordblks;

	if (before == 0)
		skip(); /* a sanitizer has the heap */
	for (size_t i = 0; i < ARRAY_LEN(sessions); i++) {
		struct crypto_key master = sample_key(
			i % 2 ? CRYPTO_AEAD_AES_128_GCM : CRYPTO_AES_CM_128_HMAC_SHA1_80, 7);
		struct sample packet = sample_rtp(1, 1);

		assert_int_equal(crypto_session_new(&sessions[i], &master, CRYPTO_SEND), 0);
		assert_int_equal(crypto_seal_rtp(sessions[i], packet.data, &packet.len), 0);
	}
	assert_in_range((mallinfo2().uordblks - before) / ARRAY_LEN(sessions), 1, 5000);
	for (size_t i = 0; i < ARRAY_LEN(sessions); i++)
		crypto_session_free(sessions[i]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(gcm_equals_openssl),
		cmocka_unit_test(counter_mode_equals_openssl_and_never_goes_on_inside_a_block),
		cmocka_unit_test(hmac_equals_openssl_also_after_a_packet_left_unfinished),
		cmocka_unit_test(a_session_in_use_takes_under_5_kb),
	};

	return cmocka_run_group_tests(tests, make_inputs, NULL);
}
