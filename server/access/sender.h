/* Who sent a request that starts something, and whether to believe it. */
#ifndef SERVER_ACCESS_SENDER_H
#define SERVER_ACCESS_SENDER_H

#include "server/common/refusal.h"
#include "server/server.h"

/* Whether the address is the SIP core's or a partner's. */
bool sender_is_trusted(const struct config *config, const struct addr *source);
/* Whether anything at all is taken from this address. */
bool sender_is_admitted(const struct config *config, const struct addr *source);

/*
 * The public identities of the client behind a request: those that the SIP core asserts, or the
 * one that Digest proves. If this returns false, the request has been challenged or refused.
 */
bool sender_identify(struct server *server, struct request *request, struct identities *identities);

/* Whether an INVITE claims to be a partner server's, or can be nobody else's. */
bool sender_poses_as_partner(const struct config *config, const struct message *invite);
/* Whether that INVITE's sender may speak for this caller. */
struct refusal sender_check_partner(struct server *server, const struct message *invite,
				    const char *caller_id);

/* Whether the Request-URI is our public service identity (TS 24.379 6.3.7.1). */
struct refusal sender_check_request_uri(const struct server *server, const struct message *request);

#endif
