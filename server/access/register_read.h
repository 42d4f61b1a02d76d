/*
 * Reads a REGISTER: a client's own (RFC 3261 10.3), or the SIP core's for it (TS 24.229 5.4.1.7).
 * Private to server/access.
 */
#ifndef SERVER_ACCESS_REGISTER_READ_H
#define SERVER_ACCESS_REGISTER_READ_H

#include "server/access/registration.h"

struct refusal register_read(struct registration *registration);
/* The time granted to a client that asks for this many seconds, or 423. */
struct refusal registration_grant(const struct context *context, uint32_t asked_s,
				  uint32_t *granted_s);

#endif
