/* Turns an initial INVITE into a private call, and invites the callee. */
#ifndef SERVER_CALL_PRIVATE_SETUP_H
#define SERVER_CALL_PRIVATE_SETUP_H

#include "server/call/private/internal.h"

/* As `start` of call_ops. */
struct refusal setup_start(const struct call_ops *ops, struct initial_invite *invite);

#endif
