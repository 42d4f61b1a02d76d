/* The client's side of SIP Digest (RFC 3261 22, RFC 8760). */
#ifndef TOOLS_UE_ONNET_CREDENTIALS_H
#define TOOLS_UE_ONNET_CREDENTIALS_H

#include "lib/sip/message.h"

/*
 * Appends the value of the header that answers the first challenge of a 401 or 407 that we can
 * meet. False if there is none, if the password is empty, or if `tried` and the challenge does not
 * say that our nonce was stale.
 */
bool credentials_write(struct buf *out, const char *user, const char *password,
		       const struct message *response, const char *uri, bool tried);

#endif
