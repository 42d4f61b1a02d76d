/* SAKKE (RFC 6508) through wolfSSL. */
#ifdef WITH_MIKEY

#include "lib/keys/wolf.h"

#include <string.h>
#include <wolfssl/wolfcrypt/sakke.h>

#include "lib/keys/ibc.h"

#define HASH WC_HASH_TYPE_SHA256

struct sakke {
	SakkeKey key;
	ecc_point *point;
	bool has_key;
};

/* With z NULL the key is left empty. Call finish whatever the result. */
static int begin(struct sakke *s, const uint8_t *z)
{
	int result = wolf_start();

	memset(s, 0, sizeof(*s));
	if (!result) {
		result = wc_InitSakkeKey_ex(&s->key, SAKKE_SCALAR_LEN, ECC_SAKKE_1, NULL,
					    INVALID_DEVID);
		s->has_key = result == 0;
	}
	if (!result && !(s->point = wc_ecc_new_point()))
		result = MEMORY_E;
	if (!result && z)
		result = wc_ImportSakkePublicKey(&s->key, z, SAKKE_POINT_LEN, 1);
	return result;
}

static void wipe_point(ecc_point *point)
{
	if (point) {
		mp_forcezero(point->x);
		mp_forcezero(point->y);
	}
}

static int finish(struct sakke *s, int result)
{
	wipe_point(s->point);
	wc_ecc_del_point(s->point);
	if (s->has_key) {
		wipe_point(s->key.rsk.rsk);
		wc_FreeSakkeKey(&s->key);
	}
	explicit_bzero(s, sizeof(*s));
	return wolf_finish(result);
}

/* Decodes into s->point. */
static int load_point(struct sakke *s, const uint8_t point[SAKKE_POINT_LEN])
{
	int result = wc_DecodeSakkeRsk(&s->key, point, SAKKE_POINT_LEN, s->point);

	if (result)
		return result;
	return wc_ecc_point_is_on_curve(s->point, wc_ecc_get_curve_idx(ECC_SAKKE_1));
}

int sakke_seal(uint8_t sealed[MIKEY_SAKKE_LEN], const uint8_t z[SAKKE_POINT_LEN],
	       const struct ibc_id *id, const uint8_t secret[SHARED_KEY_LEN])
{
	struct sakke s;
	uint8_t *h = sealed + SAKKE_POINT_LEN;
	word16 size = SAKKE_POINT_LEN;
	int result = begin(&s, z);

	memcpy(h, secret, SHARED_KEY_LEN);
	if (!result)
		result = wc_SetSakkeIdentity(&s.key, id->octets, id->len);
	if (!result)
		result =
			wc_MakeSakkeEncapsulatedSSV(&s.key, HASH, h, SHARED_KEY_LEN, sealed, &size);
	if (result)
		explicit_bzero(h, SHARED_KEY_LEN);
	return finish(&s, result);
}

int sakke_open(uint8_t secret[SHARED_KEY_LEN], const uint8_t z[SAKKE_POINT_LEN],
	       const struct ibc_id *id, const uint8_t rsk[SAKKE_POINT_LEN],
	       const uint8_t sealed[MIKEY_SAKKE_LEN])
{
	struct sakke s;
	int result = begin(&s, z);

	memcpy(secret, sealed + SAKKE_POINT_LEN, SHARED_KEY_LEN);
	if (!result) /* our secret must not meet a point of some other curve */
		result = load_point(&s, sealed);
	if (!result)
		result = load_point(&s, rsk);
	if (!result)
		result = wc_SetSakkeRsk(&s.key, s.point, NULL, 0);
	if (!result)
		result = wc_SetSakkeIdentity(&s.key, id->octets, id->len);
	if (!result)
		result = wc_DeriveSakkeSSV(&s.key, HASH, secret, SHARED_KEY_LEN, sealed,
					   SAKKE_POINT_LEN);
	if (result)
		explicit_bzero(secret, SHARED_KEY_LEN);
	return finish(&s, result);
}

int sakke_check_point(const uint8_t point[SAKKE_POINT_LEN])
{
	struct sakke s;
	int result = begin(&s, NULL);

	return finish(&s, result ? result : load_point(&s, point));
}

int sakke_check_rsk(const uint8_t z[SAKKE_POINT_LEN], const struct ibc_id *id,
		    const uint8_t rsk[SAKKE_POINT_LEN])
{
	struct sakke s;
	int valid = 0;
	int result = begin(&s, z);

	if (!result)
		result = load_point(&s, rsk);
	if (!result)
		result = wc_ValidateSakkeRsk(&s.key, id->octets, id->len, s.point, &valid);
	return finish(&s, result || valid ? result : ECC_PRIV_KEY_E);
}

int sakke_make_master(uint8_t master[SAKKE_SCALAR_LEN])
{
	struct sakke s;
	WC_RNG rng;
	word32 size = SAKKE_SCALAR_LEN;
	int result = begin(&s, NULL);

	if (!result && (result = wc_InitRng(&rng)) == 0) {
		result = wc_MakeSakkeKey(&s.key, &rng);
		wc_FreeRng(&rng);
	}
	if (!result)
		result = wc_ExportSakkePrivateKey(&s.key, master, &size);
	return finish(&s, result);
}

/* With id NULL the point is the public key; otherwise it is that identity's RSK. */
static int point_from_master(uint8_t out[SAKKE_POINT_LEN], const uint8_t master[SAKKE_SCALAR_LEN],
			     const struct ibc_id *id)
{
	struct sakke s;
	word32 size = SAKKE_POINT_LEN;
	int result = begin(&s, NULL);

	if (!result)
		result = wc_ImportSakkePrivateKey(&s.key, master, SAKKE_SCALAR_LEN);
	if (!result)
		result = id ? wc_MakeSakkeRsk(&s.key, id->octets, id->len, s.point)
			    : wc_MakeSakkePublicKey(&s.key, s.point);
	if (!result)
		result = wc_EncodeSakkeRsk(&s.key, s.point, out, &size, 0);
	return finish(&s, result);
}

int sakke_public_key(uint8_t z[SAKKE_POINT_LEN], const uint8_t master[SAKKE_SCALAR_LEN])
{
	return point_from_master(z, master, NULL);
}

int sakke_issue(uint8_t rsk[SAKKE_POINT_LEN], const uint8_t master[SAKKE_SCALAR_LEN],
		const struct ibc_id *id)
{
	return point_from_master(rsk, master, id);
}

#endif
