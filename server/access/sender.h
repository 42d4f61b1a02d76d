/* Who sent a request that starts something, and whether to believe it. */
#ifndef SERVER_ACCESS_SENDER_H
#define SERVER_ACCESS_SENDER_H

#include "db/bindings.h"
#include "server/access/refusal_cause.h"
#include "server/common/context.h"

/*
 * The public identities of the client behind a request: those that the SIP core asserts, or the
 * one that Digest proves. If this returns false, the request has been challenged or refused.
 * Wrong credentials are counted in `refusals`, which may be NULL.
 */
bool sender_identify(struct context *context, struct request *request,
		     struct identities *identities, struct refusal_counts *refusals);

/* The device of these identities that sent the request, or NULL. The client ID may be "". */
const struct db_binding *sender_find_binding(const struct context *context,
					     const struct message *request,
					     const struct identities *identities,
					     const char *client_id);

/* Whether the request comes from a partner's address, or the core asserts a partner's identity. */
bool sender_is_partner(struct context *context, const struct message *request);
/* Whether the sender is the partner that this user or group belongs to. */
struct refusal sender_check_partner_of(struct context *context, const struct message *request,
				       const char *id);

/* For a request within a dialog, which need assert nobody: it is from that partner or the core. */
bool sender_is_on_path_of(const struct context *context, const struct message *request,
			  const char *id);

/* Whether an INVITE claims to be a partner server's, or can be nobody else's. */
bool sender_poses_as_partner(const struct config *config, const struct message *invite);
/* Whether that INVITE's sender may speak for this caller. */
struct refusal sender_check_partner(struct context *context, const struct message *invite,
				    const char *caller_id);

/* Whether the Request-URI is our public service identity (TS 24.379 6.3.7.1). */
struct refusal sender_check_request_uri(const struct context *context,
					const struct message *request);

#endif
