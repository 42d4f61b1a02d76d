/* How an initial request of ours is addressed and routed, to a user's device or to a partner. */
#ifndef SERVER_SIP_DESTINATION_H
#define SERVER_SIP_DESTINATION_H

#include "db/bindings.h"
#include "server/common/context.h"
#include "server/sip/next_hops.h"

#define ICSI "urn:urn-7:3gpp-service.ims.icsi.mcptt"
#define MCPTT_TAG "+g.3gpp.mcptt"
#define ICSI_TAG "+g.3gpp.icsi-ref=\"urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt\""

/* Whether Accept-Contact has the ICSI, whose colons some clients do not escape. */
static inline bool request_asks_for_icsi(const struct message *request)
{
	return message_accepts_contact(request, "+g.3gpp.icsi-ref", "3gpp-service.ims.icsi.mcptt");
}

struct destination_params {
	const struct db_binding *binding; /* one of these two */
	const struct config_partner *partner;
	const char *designated_device; /* of the binding's user, or NULL */
	const char *session_uri;       /* of the partner, as the Request-URI; or NULL */
};

/* Others may read this. It points into neither the store nor the configuration. */
struct destination {
	char *from; /* name-addr */
	char *to;
	char *request_uri;
	char *partner_domain; /* or NULL */
	bool is_direct;       /* the hop is the device itself */

	struct hop hop;
	char *route; /* the URI of the hop if that is the SIP core; else NULL */
	struct hop_tries tries;
};

/*
 * Adds Accept-Contact and P-Asserted-Service to the content (TS 24.379 6.3.2.2.3, 6.3.3.1.2).
 * Returns 0 or ENOMEM; destination_free is needed either way.
 */
int destination_init(struct destination *destination, const struct context *context,
		     const struct destination_params *params, struct content *content);
void destination_free(struct destination *destination);

/* Moves on to the first hop, and then to each further one. False if there is none left. */
bool destination_next_hop(struct destination *destination, const struct context *context);
/* What the request found: failure is NULL if the hop answered. */
void destination_report(const struct destination *destination, const struct context *context,
			const char *failure);

/* The address family of the hop that a request to this partner would try first, or AF_UNSPEC. */
int destination_partner_family(const struct context *context, const char *domain);

#endif
