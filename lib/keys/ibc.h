/*
 * Identity-based cryptography on octet strings: ECCSI over P-256 (RFC 6507) and SAKKE with
 * parameter set 1 (RFC 6508, RFC 6509), as wolfSSL provides them. A point is 04, x, y. Safe on any
 * thread. Each function returns 0; EINVAL for a key or message that is wrong; ENOMEM; or ENOTSUP in
 * a build without MIKEY-SAKKE.
 */
#ifndef LIB_KEYS_IBC_H
#define LIB_KEYS_IBC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/keys/shared_key.h"

#define ECCSI_SCALAR_LEN 32
#define ECCSI_POINT_LEN 65
#define SAKKE_SCALAR_LEN 128
#define SAKKE_POINT_LEN 257
#define IBC_MAX_ID_LEN 64

#define IBC_ABSENT "this program was built without MIKEY-SAKKE (make MIKEY=0)"

extern const bool ibc_built_in;

struct ibc_id {
	uint8_t octets[IBC_MAX_ID_LEN];
	size_t len;
};

struct eccsi_pair {
	uint8_t ssk[ECCSI_SCALAR_LEN];
	uint8_t pvt[ECCSI_POINT_LEN];
};

int eccsi_sign(uint8_t signature[MIKEY_SIGNATURE_LEN], const uint8_t kpak[ECCSI_POINT_LEN],
	       const struct ibc_id *id, const struct eccsi_pair *pair, const void *message,
	       size_t len);
int eccsi_verify(const uint8_t signature[MIKEY_SIGNATURE_LEN], const uint8_t kpak[ECCSI_POINT_LEN],
		 const struct ibc_id *id, const void *message, size_t len);
int eccsi_check_public(const uint8_t kpak[ECCSI_POINT_LEN]);
int eccsi_check_pair(const uint8_t kpak[ECCSI_POINT_LEN], const struct ibc_id *id,
		     const struct eccsi_pair *pair);

int sakke_seal(uint8_t sealed[MIKEY_SAKKE_LEN], const uint8_t z[SAKKE_POINT_LEN],
	       const struct ibc_id *id, const uint8_t secret[SHARED_KEY_LEN]);
int sakke_open(uint8_t secret[SHARED_KEY_LEN], const uint8_t z[SAKKE_POINT_LEN],
	       const struct ibc_id *id, const uint8_t rsk[SAKKE_POINT_LEN],
	       const uint8_t sealed[MIKEY_SAKKE_LEN]);
int sakke_check_point(const uint8_t point[SAKKE_POINT_LEN]);
int sakke_check_rsk(const uint8_t z[SAKKE_POINT_LEN], const struct ibc_id *id,
		    const uint8_t rsk[SAKKE_POINT_LEN]);

/* What a KMS does. */
int eccsi_make_master(uint8_t ksak[ECCSI_SCALAR_LEN], uint8_t kpak[ECCSI_POINT_LEN]);
int eccsi_issue(struct eccsi_pair *pair, const uint8_t ksak[ECCSI_SCALAR_LEN],
		const uint8_t kpak[ECCSI_POINT_LEN], const struct ibc_id *id);
int sakke_make_master(uint8_t master[SAKKE_SCALAR_LEN]);
int sakke_public_key(uint8_t z[SAKKE_POINT_LEN], const uint8_t master[SAKKE_SCALAR_LEN]);
int sakke_issue(uint8_t rsk[SAKKE_POINT_LEN], const uint8_t master[SAKKE_SCALAR_LEN],
		const struct ibc_id *id);

#endif
