/* ECCSI (RFC 6507) through wolfSSL. */
#ifdef WITH_MIKEY

#include "lib/keys/wolf.h"

#include <stdlib.h>
#include <string.h>
#include <wolfssl/wolfcrypt/eccsi.h>

#include "lib/keys/ibc.h"

#define HASH WC_HASH_TYPE_SHA256

struct eccsi {
	EccsiKey key;
	WC_RNG rng;
	mp_int ssk;
	ecc_point *pvt;
	bool has_key;
	bool has_rng;
};

/* With kpak NULL the key is left empty. Call finish whatever the result. */
static int begin(struct eccsi *e, const uint8_t *kpak)
{
	int result = wolf_start();

	memset(e, 0, sizeof(*e));
	if (!result)
		result = mp_init(&e->ssk);
	if (!result)
		e->has_rng = (result = wc_InitRng(&e->rng)) == 0;
	if (!result)
		e->has_key = (result = wc_InitEccsiKey(&e->key, NULL, INVALID_DEVID)) == 0;
	if (!result && !(e->pvt = wc_ecc_new_point()))
		result = MEMORY_E;
	if (!result && kpak)
		result = wc_ImportEccsiPublicKey(&e->key, kpak, ECCSI_POINT_LEN, 1);
	return result;
}

static int finish(struct eccsi *e, int result)
{
	wc_ecc_del_point(e->pvt);
	if (e->has_key)
		wc_FreeEccsiKey(&e->key);
	if (e->has_rng)
		wc_FreeRng(&e->rng);
	explicit_bzero(e, sizeof(*e));
	return wolf_finish(result);
}

static int load_point(struct eccsi *e, const uint8_t point[ECCSI_POINT_LEN])
{
	int valid = 0;
	int result = wc_DecodeEccsiPvt(&e->key, point, ECCSI_POINT_LEN, e->pvt);

	if (!result)
		result = wc_ValidateEccsiPvt(&e->key, e->pvt, &valid);
	return result || valid ? result : IS_POINT_E;
}

static int load_pair(struct eccsi *e, const struct eccsi_pair *pair)
{
	int result = wc_DecodeEccsiSsk(&e->key, pair->ssk, sizeof(pair->ssk), &e->ssk);

	return result ? result : wc_DecodeEccsiPvt(&e->key, pair->pvt, sizeof(pair->pvt), e->pvt);
}

static int set_identity(struct eccsi *e, const struct ibc_id *id)
{
	byte hash[WC_MAX_DIGEST_SIZE];
	byte len = sizeof(hash);
	int result = wc_HashEccsiId(&e->key, HASH, id->octets, id->len, e->pvt, hash, &len);

	return result ? result : wc_SetEccsiHash(&e->key, hash, len);
}

int eccsi_sign(uint8_t signature[MIKEY_SIGNATURE_LEN], const uint8_t kpak[ECCSI_POINT_LEN],
	       const struct ibc_id *id, const struct eccsi_pair *pair, const void *message,
	       size_t len)
{
	struct eccsi e;
	word32 size = MIKEY_SIGNATURE_LEN;
	int result = begin(&e, kpak);

	if (!result)
		result = load_pair(&e, pair);
	if (!result)
		result = set_identity(&e, id);
	if (!result)
		result = wc_SetEccsiPair(&e.key, &e.ssk, e.pvt);
	if (!result)
		result = wc_SignEccsiHash(&e.key, &e.rng, HASH, message, len, signature, &size);
	return finish(&e, result);
}

/* From 1 to one less than the order of P-256. */
static bool is_scalar(const uint8_t *value)
{
	static const uint8_t zero[ECCSI_SCALAR_LEN];
	static const uint8_t order[ECCSI_SCALAR_LEN] = {
		0xff, 0xff, 0xff, 0xff, 0x00, 0x00, 0x00, 0x00, 0xff, 0xff, 0xff,
		0xff, 0xff, 0xff, 0xff, 0xff, 0xbc, 0xe6, 0xfa, 0xad, 0xa7, 0x17,
		0x9e, 0x84, 0xf3, 0xb9, 0xca, 0xc2, 0xfc, 0x63, 0x25, 0x51,
	};

	return memcmp(value, zero, sizeof(zero)) != 0 && memcmp(value, order, sizeof(order)) < 0;
}

int eccsi_verify(const uint8_t signature[MIKEY_SIGNATURE_LEN], const uint8_t kpak[ECCSI_POINT_LEN],
		 const struct ibc_id *id, const void *message, size_t len)
{
	const uint8_t *s = signature + ECCSI_SCALAR_LEN;
	struct eccsi e;
	int verified = 0;
	int result = begin(&e, kpak);

	/* wolfSSL 5.5.4 checks neither the range of r and s nor that the PVT is on the curve. */
	if (!result && (!is_scalar(signature) || !is_scalar(s)))
		result = SIG_VERIFY_E;
	if (!result)
		result = load_point(&e, s + ECCSI_SCALAR_LEN);
	if (!result)
		result = set_identity(&e, id);
	if (!result)
		result = wc_VerifyEccsiHash(&e.key, HASH, message, len, signature,
					    MIKEY_SIGNATURE_LEN, &verified);
	return finish(&e, result || verified ? result : SIG_VERIFY_E);
}

int eccsi_check_public(const uint8_t kpak[ECCSI_POINT_LEN])
{
	struct eccsi e;
	int result = begin(&e, kpak);

	return finish(&e, result ? result : load_point(&e, kpak));
}

int eccsi_check_pair(const uint8_t kpak[ECCSI_POINT_LEN], const struct ibc_id *id,
		     const struct eccsi_pair *pair)
{
	struct eccsi e;
	int valid = 0;
	int result = begin(&e, kpak);

	if (!result)
		result = load_pair(&e, pair);
	if (!result)
		result = wc_ValidateEccsiPair(&e.key, HASH, id->octets, id->len, &e.ssk, e.pvt,
					      &valid);
	return finish(&e, result || valid ? result : ECC_PRIV_KEY_E);
}

int eccsi_make_master(uint8_t ksak[ECCSI_SCALAR_LEN], uint8_t kpak[ECCSI_POINT_LEN])
{
	struct eccsi e;
	word32 secret_size = ECCSI_SCALAR_LEN;
	word32 public_size = ECCSI_POINT_LEN;
	int result = begin(&e, NULL);

	if (!result)
		result = wc_MakeEccsiKey(&e.key, &e.rng);
	if (!result)
		result = wc_ExportEccsiPrivateKey(&e.key, ksak, &secret_size);
	if (!result)
		result = wc_ExportEccsiPublicKey(&e.key, kpak, &public_size, 0);
	return finish(&e, result);
}

int eccsi_issue(struct eccsi_pair *pair, const uint8_t ksak[ECCSI_SCALAR_LEN],
		const uint8_t kpak[ECCSI_POINT_LEN], const struct ibc_id *id)
{
	struct eccsi e;
	uint8_t whole[ECCSI_SCALAR_LEN + ECCSI_POINT_LEN - 1]; /* secret, x, y */
	word32 ssk_size = sizeof(pair->ssk);
	word32 pvt_size = sizeof(pair->pvt);
	int result = begin(&e, NULL);

	memcpy(mempcpy(whole, ksak, ECCSI_SCALAR_LEN), kpak + 1, ECCSI_POINT_LEN - 1);
	if (!result)
		result = wc_ImportEccsiKey(&e.key, whole, sizeof(whole));
	explicit_bzero(whole, sizeof(whole));
	if (!result)
		result = wc_MakeEccsiPair(&e.key, &e.rng, HASH, id->octets, id->len, &e.ssk, e.pvt);
	if (!result)
		result = wc_EncodeEccsiSsk(&e.key, &e.ssk, pair->ssk, &ssk_size);
	if (!result)
		result = wc_EncodeEccsiPvt(&e.key, e.pvt, pair->pvt, &pvt_size, 0);
	return finish(&e, result);
}

#endif
