/*
 * One party's MIKEY-SAKKE keys over several periods, and the public keys of the key management
 * servers (KMS) that it trusts. docs/security.md gives the file format. A keyring never changes,
 * so any thread may use it; a reload makes a new one.
 */
#ifndef LIB_KEYS_KEYRING_H
#define LIB_KEYS_KEYRING_H

#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"

struct keyring;
struct kms;
struct period_keys;

/*
 * Reads and merges the files, and proves the secret keys for now_ms against their KMS, which takes
 * some tens of milliseconds. Returns 0, or ENOTSUP in a build without MIKEY-SAKKE, or another
 * errno value; `error` then has a line for each fault, naming the file and the key.
 */
int keyring_load(struct keyring **keyringp, const char *const *paths, size_t count, int64_t now_ms,
		 struct buf *error);
/* Each hold needs a keyring_free of its own; the last one wipes the keys. Both take NULL. */
struct keyring *keyring_hold(struct keyring *keyring);
void keyring_free(struct keyring *keyring);

/* Whose keys they are: an MCPTT ID, or the identity to which clients send their CSK. */
const char *keyring_identity(const struct keyring *keyring);
/* The wall-clock time up to which it has keys without a gap; now_ms if it has none for now. */
int64_t keyring_good_until_ms(const struct keyring *keyring, int64_t now_ms);

/*
 * The KMS that may speak for an identity: the one that lists its domain, or else our own. Our own
 * for NULL. Each returns NULL if it has nothing for that time, which is in seconds since 1900.
 */
const struct kms *keyring_kms(const struct keyring *keyring, const char *identity, int64_t time_s);
const struct period_keys *keyring_keys(const struct keyring *keyring, int64_t time_s);

#endif
