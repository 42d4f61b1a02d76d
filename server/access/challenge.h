/* SIP Digest towards clients, for a server that stands alone (RFC 3261 22). */
#ifndef SERVER_ACCESS_CHALLENGE_H
#define SERVER_ACCESS_CHALLENGE_H

#include "server/server.h"
#include "lib/sip/request.h"

/* Gives the identity that the request proves, or answers it and returns false. */
bool challenge_authenticate(struct server *server, struct request *request,
			    char public_id[URI_SIZE]);

#endif
