/*
 * Checks a client's upload of its client-server key (TS 33.180 5.4), with the public-key work on a
 * thread of its own. Every function is for the thread that owns the mailbox.
 */
#ifndef AUTHZ_CLIENT_KEYS_H
#define AUTHZ_CLIENT_KEYS_H

#include "authz/verdict.h"
#include "db/bindings.h"
#include "lib/base/mailbox.h"
#include "lib/keys/keyring.h"
#include "lib/srtp/key.h"

#define CLIENT_KEYS_MAX_WAITING 64

struct client_keys;
struct client_key_check;

int client_keys_new(struct client_keys **keysp, struct mailbox *mailbox);
/* Cancels the checks that are under way. Their memory is freed through the mailbox. */
void client_keys_free(struct client_keys *keys);

/* Nothing here is needed once client_key_check_start has returned. */
struct client_key_upload {
	const void *body; /* the application/mikey part */
	size_t len;

	/* Who the request has been authorised as, already: the signer must be this user. */
	const char *mcptt_id;
	const char *public_id;
	const char *client_id;        /* may be NULL */
	const struct db_csk *current; /* of this user's binding for this device, or NULL */

	struct keyring *keyring; /* NULL refuses */
	unsigned max_skew_s;
	unsigned per_minute; /* uploads of one user that may cost public-key work */
	int64_t now_ms;      /* wall clock */
};

/*
 * A refusal is 400 for a malformed message, 403 with Warning 136 for one that fails a check, and
 * 503 for too many uploads. Otherwise csk is the key to bind: a client that sends the upload of its
 * current key again keeps that key, however old the message.
 */
typedef void client_key_done(void *argument, struct verdict verdict, const struct db_csk *csk);

/*
 * Returns ENOMEM, or 0 and then calls `done` from the mailbox, whatever the verdict. *checkp is for
 * client_key_check_cancel, until `done` is called.
 */
int client_key_check_start(struct client_key_check **checkp, struct client_keys *keys,
			   const struct client_key_upload *upload, client_key_done *done,
			   void *argument);
void client_key_check_cancel(struct client_key_check *check);

/* The SRTCP master key of a bound CSK. Returns 0 or ENOMEM. */
int client_key_derive(struct crypto_key *out, const struct db_csk *csk);

#endif
