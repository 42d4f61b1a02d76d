/* Published figures for ECCSI, SAKKE and the UID, and the chain from a CSK to a sealed packet. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "lib/keys/kms.h"
#include "lib/srtp/session.h"
#include "tests/unit/lab_keys.h"

/* Appendix A of RFC 6507 and of RFC 6508. */
static const struct ibc_id rfc_id = { "2011-02\0tel:+447700900123", 26 };
static const char rfc_message[] = "message";

#define RFC_KPAK                                                                                   \
	"04 50d4670bde75244f28d2838a0d25558a7a72686d4522d4c8273fb6442aebfa93"                      \
	"   dbdd37551afd263b5dfd617f3960c65a8c298850ff99f20366dce7d4367217f4"
#define RFC_PVT                                                                                    \
	"04 758a142779be89e829e71984cb40ef758cc4ad775fc5b9a3e1c8ed52f6fa36d9"                      \
	"   a79d247692f4eda3a6bdab77d6aa6474a464ae4934663c5265ba7018ba091f79"
#define RFC_SSK "23f374ae1f4033f3e9dbddaaef20f4cf0b86bbd5a138a5ae9e7e006b34489a0d"
#define RFC_R "269d4c8fdeb66a74e4ef8c0d5dcc597ddfe6029c2affc4936008cd2cc1045d81"
#define RFC_S "e09b528d0ef8d6df1aa3ecbf80110cfcec9fc68252cebb679f4134846940ccfd"
#define RFC_MASTER "aff429d35f84b110d094803b3595a6e2998bc99f"
#define RFC_SSV "123456789abcdef0123456789abcdef0"

#define ZERO "0000000000000000000000000000000000000000000000000000000000000000"
#define P256_ORDER "ffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551"

#define READ(array, hex) assert_int_equal(keys_octets(array, sizeof(array), hex), sizeof(array))

static void expect_start(const uint8_t *octets, const char *hex)
{
	uint8_t expected[SAKKE_POINT_LEN];

	assert_memory_equal(octets, expected, keys_octets(expected, sizeof(expected), hex));
}

static int verify(const char *signature_hex, const struct ibc_id *id, const char *message)
{
	uint8_t kpak[ECCSI_POINT_LEN];
	uint8_t signature[MIKEY_SIGNATURE_LEN];

	READ(kpak, RFC_KPAK);
	READ(signature, signature_hex);
	return eccsi_verify(signature, kpak, id, message, strlen(message) + 1);
}

static void the_build_switch_decides(void **state UNUSED)
{
#ifdef WITH_MIKEY
	assert_true(ibc_built_in);
#else
	assert_false(ibc_built_in);
#endif
}

static void rfc_6507_signature(void **state UNUSED)
{
	if (!ibc_built_in)
		skip();
	assert_int_equal(verify(RFC_R RFC_S RFC_PVT, &rfc_id, rfc_message), 0);
	assert_int_equal(verify(RFC_R RFC_S RFC_PVT, &rfc_id, "massage"), EINVAL);
	assert_int_equal(verify(RFC_R RFC_S RFC_PVT,
				&(struct ibc_id){ "2011-03\0tel:+447700900123", 26 }, rfc_message),
			 EINVAL);
}

static void degenerate_signatures_fail(void **state UNUSED)
{
	static const char *const signatures[] = {
		ZERO ZERO RFC_PVT,          ZERO RFC_S RFC_PVT,           RFC_R ZERO RFC_PVT,
		RFC_R P256_ORDER RFC_PVT,   P256_ORDER RFC_S RFC_PVT,     RFC_S RFC_R RFC_PVT,
		RFC_R RFC_S "04" ZERO ZERO, RFC_R RFC_S "04" RFC_R RFC_S, RFC_R RFC_S RFC_KPAK,
	};

	if (!ibc_built_in)
		skip();
	for (size_t i = 0; i < ARRAY_LEN(signatures); i++)
		assert_int_equal(verify(signatures[i], &rfc_id, rfc_message), EINVAL);
}

static void rfc_6507_pair_signs(void **state UNUSED)
{
	uint8_t kpak[ECCSI_POINT_LEN];
	uint8_t first[MIKEY_SIGNATURE_LEN];
	uint8_t second[MIKEY_SIGNATURE_LEN];
	struct eccsi_pair pair;

	if (!ibc_built_in)
		skip();
	READ(kpak, RFC_KPAK);
	READ(pair.ssk, RFC_SSK);
	READ(pair.pvt, RFC_PVT);
	assert_int_equal(eccsi_check_pair(kpak, &rfc_id, &pair), 0);
	assert_int_equal(eccsi_sign(first, kpak, &rfc_id, &pair, "abc", 3), 0);
	assert_int_equal(eccsi_sign(second, kpak, &rfc_id, &pair, "abc", 3), 0);
	assert_int_equal(eccsi_verify(first, kpak, &rfc_id, "abc", 3), 0);
	/* Two signatures with one r would give the key away. */
	assert_memory_not_equal(first, second, ECCSI_SCALAR_LEN);
	pair.ssk[9] ^= 1;
	assert_int_equal(eccsi_check_pair(kpak, &rfc_id, &pair), EINVAL);
}

static void rfc_6508_exchange(void **state UNUSED)
{
	uint8_t master[SAKKE_SCALAR_LEN] = { 0 };
	uint8_t z[SAKKE_POINT_LEN];
	uint8_t rsk[SAKKE_POINT_LEN];
	uint8_t sealed[MIKEY_SAKKE_LEN];
	uint8_t ssv[SHARED_KEY_LEN];
	uint8_t opened[SHARED_KEY_LEN];

	if (!ibc_built_in)
		skip();
	keys_octets(master + sizeof(master) - 20, 20, RFC_MASTER);
	READ(ssv, RFC_SSV);
	assert_int_equal(sakke_public_key(z, master), 0);
	expect_start(z, "04 5958ef1b1679bf09");
	assert_int_equal(sakke_issue(rsk, master, &rfc_id), 0);
	expect_start(rsk, "04 93af67e5007ba6e6");
	assert_int_equal(sakke_check_rsk(z, &rfc_id, rsk), 0);
	assert_int_equal(sakke_seal(sealed, z, &rfc_id, ssv), 0);
	expect_start(sealed, "04 44e8ad44ab8592a6");
	expect_start(sealed + SAKKE_POINT_LEN, "89e0bc661aa1e91638e6acc84e496507");
	assert_int_equal(sakke_open(opened, z, &rfc_id, rsk, sealed), 0);
	expect_start(opened, RFC_SSV);

	sealed[SAKKE_POINT_LEN] ^= 1; /* H */
	assert_int_equal(sakke_open(opened, z, &rfc_id, rsk, sealed), EINVAL);
	assert_memory_equal(opened, (uint8_t[SHARED_KEY_LEN]){ 0 }, sizeof(opened));
	sealed[1] ^= 1; /* R leaves the curve */
	assert_int_equal(sakke_open(opened, z, &rfc_id, rsk, sealed), EINVAL);
	memset(sealed + 1, 0, SAKKE_POINT_LEN - 1); /* (0, 0) is on it, and has order 2 */
	assert_int_equal(sakke_open(opened, z, &rfc_id, rsk, sealed), EINVAL);
}

/* TS 33.180 F.2.1 */
static void uid_example(void **state UNUSED)
{
	struct kms kms = { .uri = "kms.example.org", .period_s = 2592000 };
	struct ibc_id id;

	assert_int_equal(kms_id(&id, &kms, "sip:user@example.org", 1388), 0);
	assert_int_equal(id.len, 32);
	expect_start(id.octets, "3a81fb14c3b1d0fe43c9c577104d55a6d81788bfd2f09743c4557746a5a0353b");
	kms.identity_form = IDENTITY_BASE64;
	assert_int_equal(kms_id(&id, &kms, "sip:user@example.org", 1388), 0);
	assert_int_equal(id.len, 44);
	assert_memory_equal(id.octets, "OoH7FMOx0P5DycV3EE1VptgXiL/S8JdDxFV3RqWgNTs=", 44);
}

static void periods_count_from_their_offset(void **state UNUSED)
{
	struct kms kms = { .period_s = 100, .period_offset_s = 30 };

	assert_int_equal(kms_period(&kms, 29), -1);
	assert_int_equal(kms_period(&kms, 30), 0);
	assert_int_equal(kms_period(&kms, 129), 0);
	assert_int_equal(kms_period(&kms, 130), 1);
}

static void chain_from_a_csk_to_a_floor_message(void **state UNUSED)
{
	struct shared_key csk = { .id = 0x20000001 };
	_Alignas(4) uint8_t packet[64 + CRYPTO_TRAILER_MAX];
	struct crypto_session *session;
	struct crypto_key key;
	size_t len;

	READ(csk.key, "000102030405060708090a0b0c0d0e0f");
	csk.rand_len = keys_octets(csk.rand, sizeof(csk.rand), "101112131415161718191a1b1c1d1e1f");
	assert_int_equal(shared_key_derive(&key, &csk, CS_ID_CSK), 0);
	expect_start(key.key, "cc8b19f831d29ca809e4571918e91efa");
	expect_start(key.salt, "043ac01787e3e6661a0a63b4");

	assert_int_equal(crypto_session_new(&session, &key, CRYPTO_SEND), 0);
	len = keys_octets(packet, sizeof(packet), "85cc0003 53535353 4d435054 08020002");
	assert_int_equal(crypto_seal_rtcp(session, packet, &len), 0);
	assert_int_equal(len, 40);
	expect_start(packet, "85cc0003 53535353 30b327b4 c2fee7e6 9c8c4b94 b6843597 30b76870"
			     "12611b9a 80000001 20000001");
	crypto_session_free(session);

	assert_int_equal(crypto_session_new(&session, &key, CRYPTO_RECEIVE), 0);
	len = keys_octets(packet, sizeof(packet),
			  "85cc0003 53535353 1ac732da 606ba4a3 bdb2f5cb 802e3162 48ba53da"
			  "1312f35f 80000000 20000001");
	assert_int_equal(crypto_open_rtcp(session, packet, &len), 0);
	assert_int_equal(len, 16);
	expect_start(packet, "85cc0003 53535353 4d435054 08020002");
	crypto_session_free(session);
}

static void new_keys_have_their_purpose_and_differ(void **state UNUSED)
{
	struct shared_key pck;
	struct shared_key csk;

	shared_key_generate(&pck, PURPOSE_PCK);
	shared_key_generate(&csk, PURPOSE_CSK);
	assert_int_equal(pck.id >> 28, 1);
	assert_int_equal(csk.id >> 28, 2);
	assert_memory_not_equal(pck.key, csk.key, SHARED_KEY_LEN);
	assert_memory_not_equal(pck.rand, csk.rand, MIKEY_MIN_RAND_LEN);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_build_switch_decides),
		cmocka_unit_test(rfc_6507_signature),
		cmocka_unit_test(degenerate_signatures_fail),
		cmocka_unit_test(rfc_6507_pair_signs),
		cmocka_unit_test(rfc_6508_exchange),
		cmocka_unit_test(uid_example),
		cmocka_unit_test(periods_count_from_their_offset),
		cmocka_unit_test(chain_from_a_csk_to_a_floor_message),
		cmocka_unit_test(new_keys_have_their_purpose_and_differ),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
