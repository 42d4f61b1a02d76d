/* The JSON form of a key file, and of a lab KMS's file. docs/security.md describes both. */
#ifndef LIB_KEYS_KEY_FILE_H
#define LIB_KEYS_KEY_FILE_H

#include "lib/base/buf.h"
#include "lib/keys/kms.h"

/* One party's secrets for one period. A server, which signs nothing, needs no pair. */
struct period_keys {
	unsigned period;
	uint8_t rsk[SAKKE_POINT_LEN];
	struct eccsi_pair pair; /* all zero if absent */
};

struct key_file {
	struct kms_list LIST_OF(struct kms) kms;
	char *identity; /* NULL in a file of public keys alone */
	char *issuer;   /* the URI of the KMS that issued `keys` */
	struct period_keys_list LIST_OF(struct period_keys) keys;
};

struct lab_kms_file {
	struct kms kms;
	uint8_t eccsi_secret[ECCSI_SCALAR_LEN];
	uint8_t sakke_secret[SAKKE_SCALAR_LEN];
};

/* Each fills a zeroed struct, which needs freeing whatever the result. */
int key_file_read(struct key_file *file, const char *path, struct buf *error);
int lab_kms_file_read(struct lab_kms_file *file, const char *path, struct buf *error);

/* Both wipe the secrets. */
void key_file_free(struct key_file *file);
void lab_kms_file_free(struct lab_kms_file *file);

/* Each appends the file's text to out. */
void key_file_write(struct buf *out, const struct key_file *file);
void lab_kms_file_write(struct buf *out, const struct lab_kms_file *file);

/* Whether a text can be an identity or the URI of a KMS. */
bool key_file_takes_name(const char *text);

#endif
