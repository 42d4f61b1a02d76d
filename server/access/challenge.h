/*
 * SIP Digest towards clients, for a server that stands alone (RFC 3261 22).
 * Private to server/access.
 */
#ifndef SERVER_ACCESS_CHALLENGE_H
#define SERVER_ACCESS_CHALLENGE_H

#include "lib/sip/request.h"
#include "server/access/refusal_cause.h"
#include "server/common/context.h"

/* Gives the identity that the request proves, or answers it and returns false: sender_identify. */
bool challenge_authenticate(struct context *context, struct request *request,
			    char public_id[URI_SIZE], struct refusal_counts *refusals);

#endif
