/* What a private call checks of its parties' requests, and carries from one to the other. */
#ifndef SERVER_CALL_PRIVATE_RELAYING_H
#define SERVER_CALL_PRIVATE_RELAYING_H

#include "server/call/private/internal.h"

extern const struct relay_ops private_relay_ops;

/* Copies it for the INVITE that passes it on. Returns 0 or ENOMEM. */
int relaying_keep_request(struct private_call *pcall, const struct emergency_request *request);

#endif
