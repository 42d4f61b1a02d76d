/* The checks of the participating function, and the INVITE that it passes on. */
#ifndef SERVER_CALL_PARTNER_GROUP_SETUP_H
#define SERVER_CALL_PARTNER_GROUP_SETUP_H

#include "server/call/initial_invite.h"
#include "server/call/partner_group/internal.h"

/* As `start` of call_ops. */
struct refusal partner_group_start(const struct call_ops *ops, struct initial_invite *invite);

#endif
