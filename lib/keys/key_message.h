/*
 * Sends a CSK or PCK to another party in a MIKEY-SAKKE I_MESSAGE (TS 33.180 5.2). Making and
 * opening one take tens of milliseconds each. Each function returns NULL, or a static text that
 * names the cause.
 */
#ifndef LIB_KEYS_KEY_MESSAGE_H
#define LIB_KEYS_KEY_MESSAGE_H

#include <stdbool.h>

#include "lib/keys/keyring.h"
#include "lib/keys/shared_key.h"

#define KEY_MESSAGE_USUAL_SKEW_S 300

struct key_sending {
	const char *responder; /* the identity that can open it */
	int64_t now_ms;        /* wall clock */
	bool hide_identities;  /* name both parties by UID */
};

/* Appends the message's octets. SDP carries them as "mikey " and base64. */
const char *key_message_make(struct buf *out, const struct keyring *keyring,
			     const struct shared_key *key, const struct key_sending *sending);

struct key_expectation {
	enum key_purpose purpose;
	const char *signer; /* the normalized MCPTT ID that must have signed */
	int64_t now_ms;
	unsigned max_skew_s;
};

/* The cause for a message that is too old, or from the future. Compare the pointer. */
extern const char key_message_stale[];

/* The checks of key_message_open that need no public-key work, and so take microseconds. */
const char *key_message_precheck(const struct keyring *keyring, const struct mikey_message *message,
				 const struct key_expectation *expected);

/* Takes any form that mikey_unwrap does. Replays are the caller's to notice. */
const char *key_message_open(struct shared_key *key, const struct keyring *keyring,
			     const void *body, size_t len, const struct key_expectation *expected);

#endif
