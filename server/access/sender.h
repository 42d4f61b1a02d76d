/* Who sent a request that starts something, and whether to believe it. */
#ifndef SERVER_ACCESS_SENDER_H
#define SERVER_ACCESS_SENDER_H

#include "server/access/refusal_cause.h"
#include "server/common/context.h"

/*
 * The public identities of the client behind a request: those that the SIP core asserts, or the
 * one that Digest proves. If this returns false, the request has been challenged or refused.
 * Wrong credentials are counted in `refusals`, which may be NULL.
 */
bool sender_identify(struct context *context, struct request *request,
		     struct identities *identities, struct refusal_counts *refusals);

/* Whether an INVITE claims to be a partner server's, or can be nobody else's. */
bool sender_poses_as_partner(const struct config *config, const struct message *invite);
/* Whether that INVITE's sender may speak for this caller. */
struct refusal sender_check_partner(struct context *context, const struct message *invite,
				    const char *caller_id);

/* Whether the Request-URI is our public service identity (TS 24.379 6.3.7.1). */
struct refusal sender_check_request_uri(const struct context *context,
					const struct message *request);

#endif
