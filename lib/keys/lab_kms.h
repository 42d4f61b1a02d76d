/* A key management server for a lab: a file of master secrets, from which key files are issued. */
#ifndef LIB_KEYS_LAB_KMS_H
#define LIB_KEYS_LAB_KMS_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/buf.h"

#define LAB_KMS_USUAL_PERIOD_S 2592000 /* 30 days */
#define LAB_KMS_MIN_PERIOD_S 60
#define LAB_KMS_USUAL_PERIODS 3
#define LAB_KMS_MAX_PERIODS 120

struct lab_kms_settings {
	const char *uri; /* "kms.example.org" */
	unsigned period_s;
	bool base64_identities; /* the KMS's identity_form */
};

/*
 * Each writes a whole file with mode 0600 or nothing. Each returns 0, or ENOTSUP in a build without
 * MIKEY-SAKKE, or another errno value, and then says why in `error`.
 */

/* EEXIST if the file is there: new secrets would make every issued key useless. */
int lab_kms_create(const char *kms_path, const struct lab_kms_settings *settings,
		   struct buf *error);

/*
 * A key file for keyring_load, with the KMS's public keys and the identity's secret keys for
 * `periods` periods from the one that holds now_ms. It may replace an earlier key file of the same
 * identity, and nothing else (EEXIST).
 */
int lab_kms_issue(const char *kms_path, const char *identity, int64_t now_ms, unsigned periods,
		  const char *key_path, struct buf *error);

#endif
