/* What a REGISTER and its 200 say of contacts and identities. A text lives as long as the message.
 */
#ifndef LIB_SIP_CONTACTS_H
#define LIB_SIP_CONTACTS_H

#include "lib/json/list.h"
#include "lib/sip/message.h"

struct contact {
	const char *uri;      /* as written, or "*" */
	const char *instance; /* the URN in +sip.instance (RFC 5626 4.1), or "" */
	const char *gruu;     /* pub-gruu (RFC 5627), or "" */
	bool tagged;          /* it has the MCPTT feature tag or ICSI (TS 24.379 7.2.1) */
	bool has_expires;     /* of its own, or from the Expires header */
	uint32_t expires_s;
};

/* The index-th Contact. False if there is none. */
bool contact_read(struct contact *contact, const struct message *message, size_t index);
/* RFC 3261 19.1.4. A GRUU (`gr`) or an emergency contact (`sos`) also differs from the bare URI. */
bool contact_uri_equal(const char *a, const char *b);

/*
 * Adds the normalized URIs of P-Associated-URI (RFC 7315 4.1) that the list lacks, until it has
 * `max`. Returns 0 or ENOMEM.
 */
int contact_add_associated_uris(struct text_list *uris, const struct message *message, size_t max);

#endif
