/* The public keys that access tokens are signed with, read from PEM or JWKS (RFC 7517) files. */
#ifndef AUTHZ_TOKEN_KEYS_H
#define AUTHZ_TOKEN_KEYS_H

#include <openssl/types.h>

#include "lib/base/buf.h"
#include "lib/json/list.h"

struct token_key {
	EVP_PKEY *public_key;
	char *id;          /* "kid", or NULL */
	char algorithm[8]; /* the one that it serves, or "RS" for all that begin so */
};

struct token_key_list LIST_OF(struct token_key);

/* Adds the file's signature keys. A file without any is an error. */
int token_keys_read(struct token_key_list *keys, const char *path, struct buf *error);
void token_keys_free(struct token_key_list *keys);

#endif
