/*
 * Pre-parses a request in a datagram: only the headers that a refusal repeats. It takes
 * a plainly written request and declines any other, which is then left to the full parser.
 */
#ifndef LIB_SIP_PREPARSE_H
#define LIB_SIP_PREPARSE_H

#include <sofia-sip/sip.h>

#include "lib/sip/content.h"
#include "lib/sip/hop.h"
#include "lib/wire/span.h"

/* Zeroed, it is empty. It points into the datagram, and into the home that it was read with. */
struct preparsed {
	sip_t sip; /* the top Via, From, To, Call-ID, CSeq and body */
	sip_payload_t body;
	struct span asserted; /* the first P-Asserted-Identity, if any */
	struct span headers;
};

bool preparse_read(struct preparsed *request, su_home_t *home, struct span datagram);

/* Of the user that the request claims to be for. Nothing has proved the claim. */
uint64_t preparse_hash_user(const struct preparsed *request, uint64_t seed);

/*
 * Appends the 503 for a request that came from *peer, with the headers of `content`. Changes *peer
 * to where it is to be sent (RFC 3261 18.2.2, RFC 3581 4).
 */
void preparse_write_refusal(struct buf *out, struct preparsed *request, su_home_t *home,
			    const struct content *content, struct addr *peer);

#endif
