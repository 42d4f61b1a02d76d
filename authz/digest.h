/* SIP Digest (RFC 3261 22.4, RFC 8760) with qop=auth. For one thread. */
#ifndef AUTHZ_DIGEST_H
#define AUTHZ_DIGEST_H

#include "db/users.h"

#define DIGEST_CHALLENGE_SIZE 512
#define DIGEST_NONCE_LIFETIME_MS 300000

struct digest;

/* The parameters of an Authorization header, without their quotes. NULL if absent. */
struct digest_credentials {
	const char *username;
	const char *realm;
	const char *nonce;
	const char *uri;
	const char *response;
	const char *algorithm;
	const char *cnonce;
	const char *qop;
	const char *nc;
};

struct digest_request {
	const char *method;
	/*
	 * The identity that the request claims. The username must be its user part, or user@host.
	 * NULL (an anonymous From) takes it from the username, with the realm as the default host.
	 */
	const char *public_id;
	unsigned algorithms; /* bit n: enum digest_algorithm n is accepted */
	struct digest_credentials credentials;
};

enum digest_result {
	DIGEST_OK,
	DIGEST_CHALLENGE, /* nothing usable for this realm: 401 */
	DIGEST_STALE,     /* the right password, but an old or used nonce: 401 with stale=true */
	DIGEST_WRONG,     /* an unknown user or a wrong password, which look alike: 403 */
	DIGEST_FAILED     /* the store could not be read: 500 */
};

int digest_new(struct digest **digestp, const char *realm);
void digest_free(struct digest *digest);

/* The value of one WWW-Authenticate header, with a new nonce. Returns out. Time is monotonic. */
const char *digest_challenge(struct digest *digest, enum digest_algorithm algorithm, bool stale,
			     int64_t now_ms, char out[DIGEST_CHALLENGE_SIZE]);

/* Whose password a request with a username is checked against. False if that is no identity. */
bool digest_claimed_identity(const struct digest *digest, const struct digest_request *request,
			     char public_id[URI_SIZE]);

/*
 * With DIGEST_OK, public_id is the identity that was proved. A nonce serves many requests, and each
 * nonce count one, so retransmissions must be absorbed before this.
 */
enum digest_result digest_verify(struct digest *digest, struct db *db,
				 const struct digest_request *request, int64_t now_ms,
				 char public_id[URI_SIZE]);

#endif
