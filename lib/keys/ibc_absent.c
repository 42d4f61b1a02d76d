/* Stands in for wolfSSL in a build with MIKEY=0. */
#ifndef WITH_MIKEY

#include <errno.h>

#include "lib/base/util.h"
#include "lib/keys/ibc.h"

const bool ibc_built_in = false;

int eccsi_sign(UNUSED uint8_t signature[MIKEY_SIGNATURE_LEN],
	       UNUSED const uint8_t kpak[ECCSI_POINT_LEN], UNUSED const struct ibc_id *id,
	       UNUSED const struct eccsi_pair *pair, UNUSED const void *message, UNUSED size_t len)
{
	return ENOTSUP;
}

int eccsi_verify(UNUSED const uint8_t signature[MIKEY_SIGNATURE_LEN],
		 UNUSED const uint8_t kpak[ECCSI_POINT_LEN], UNUSED const struct ibc_id *id,
		 UNUSED const void *message, UNUSED size_t len)
{
	return ENOTSUP;
}

int eccsi_check_public(UNUSED const uint8_t kpak[ECCSI_POINT_LEN])
{
	return ENOTSUP;
}

int eccsi_check_pair(UNUSED const uint8_t kpak[ECCSI_POINT_LEN], UNUSED const struct ibc_id *id,
		     UNUSED const struct eccsi_pair *pair)
{
	return ENOTSUP;
}

int sakke_seal(UNUSED uint8_t sealed[MIKEY_SAKKE_LEN], UNUSED const uint8_t z[SAKKE_POINT_LEN],
	       UNUSED const struct ibc_id *id, UNUSED const uint8_t secret[SHARED_KEY_LEN])
{
	return ENOTSUP;
}

int sakke_open(UNUSED uint8_t secret[SHARED_KEY_LEN], UNUSED const uint8_t z[SAKKE_POINT_LEN],
	       UNUSED const struct ibc_id *id, UNUSED const uint8_t rsk[SAKKE_POINT_LEN],
	       UNUSED const uint8_t sealed[MIKEY_SAKKE_LEN])
{
	return ENOTSUP;
}

int sakke_check_point(UNUSED const uint8_t point[SAKKE_POINT_LEN])
{
	return ENOTSUP;
}

int sakke_check_rsk(UNUSED const uint8_t z[SAKKE_POINT_LEN], UNUSED const struct ibc_id *id,
		    UNUSED const uint8_t rsk[SAKKE_POINT_LEN])
{
	return ENOTSUP;
}

int eccsi_make_master(UNUSED uint8_t ksak[ECCSI_SCALAR_LEN], UNUSED uint8_t kpak[ECCSI_POINT_LEN])
{
	return ENOTSUP;
}

int eccsi_issue(UNUSED struct eccsi_pair *pair, UNUSED const uint8_t ksak[ECCSI_SCALAR_LEN],
		UNUSED const uint8_t kpak[ECCSI_POINT_LEN], UNUSED const struct ibc_id *id)
{
	return ENOTSUP;
}

int sakke_make_master(UNUSED uint8_t master[SAKKE_SCALAR_LEN])
{
	return ENOTSUP;
}

int sakke_public_key(UNUSED uint8_t z[SAKKE_POINT_LEN],
		     UNUSED const uint8_t master[SAKKE_SCALAR_LEN])
{
	return ENOTSUP;
}

int sakke_issue(UNUSED uint8_t rsk[SAKKE_POINT_LEN], UNUSED const uint8_t master[SAKKE_SCALAR_LEN],
		UNUSED const struct ibc_id *id)
{
	return ENOTSUP;
}

#endif
