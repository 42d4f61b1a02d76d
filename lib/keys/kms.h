/* What is public about a key management server, and the identities that it issues keys for. */
#ifndef LIB_KEYS_KMS_H
#define LIB_KEYS_KMS_H

#include "lib/json/list.h"
#include "lib/keys/ibc.h"

/* What ECCSI and SAKKE take as the identity. Vendors differ. */
enum identity_form {
	IDENTITY_OCTETS, /* the UID's 32 octets */
	IDENTITY_BASE64  /* its 44 characters of base64 */
};

struct kms {
	char *uri;
	unsigned period_s;
	unsigned period_offset_s;
	enum identity_form identity_form;
	uint8_t kpak[ECCSI_POINT_LEN];
	uint8_t z[SAKKE_POINT_LEN];
	unsigned first_period; /* for which these public keys hold */
	unsigned last_period;
	struct text_list domains;
};

/* MIKEY counts seconds since 1900. */
int64_t kms_time_s(int64_t wall_ms);
/* -1 before the first period. */
int64_t kms_period(const struct kms *kms, int64_t time_s);

/* TS 33.180 F.2.1. Each returns 0 or ENOMEM. */
int kms_uid(uint8_t uid[MIKEY_UID_LEN], const struct kms *kms, const char *identity,
	    int64_t period);
/* The UID in the form that the KMS uses. */
int kms_id(struct ibc_id *id, const struct kms *kms, const char *identity, int64_t period);

#endif
