/* What client_keys.c keeps about each user: a rate limit, and the uploads that are still fresh. */
#ifndef AUTHZ_CLIENT_KEYS_HISTORY_H
#define AUTHZ_CLIENT_KEYS_HISTORY_H

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/table.h"

#define UPLOAD_DIGEST_LEN 32

/* Digests stand for the real things, so the history holds no key. */
struct upload_fingerprint {
	uint8_t key[UPLOAD_DIGEST_LEN]; /* of the key ID and RAND, which a replay cannot change */
	uint8_t message[UPLOAD_DIGEST_LEN];
	uint8_t device[UPLOAD_DIGEST_LEN];
	int64_t stale_at_ms; /* from then on its timestamp refuses it */
};

enum upload_status {
	UPLOAD_NEW,
	UPLOAD_REPEATED, /* the very message that this device last uploaded */
	UPLOAD_REPLAYED  /* a key that another device uploaded, or that has been replaced since */
};

/* Start from { 0 }. Times are wall-clock milliseconds. */
struct upload_history {
	struct table users;
	int64_t swept_ms;
};

void upload_history_free(struct upload_history *history);

enum upload_status upload_history_find(const struct upload_history *history, const char *user,
				       const struct upload_fingerprint *fingerprint);
/* Uses up one of the user's uploads of this minute. Returns 0, EAGAIN or ENOMEM. */
int upload_history_charge(struct upload_history *history, const char *user, unsigned per_minute,
			  int64_t now_ms);
/* For an upload that passed every check. Returns 0 or ENOMEM. */
int upload_history_add(struct upload_history *history, const char *user,
		       const struct upload_fingerprint *fingerprint, int64_t now_ms);

#endif
