/*
 * One of our users in the call of a group that is homed at a partner, as a call type for calls_new.
 * We are the participating function alone (TS 24.379 10.1.1.3, 10.1.2.3).
 */
#ifndef SERVER_CALL_PARTNER_GROUP_PARTNER_GROUP_CALL_H
#define SERVER_CALL_PARTNER_GROUP_PARTNER_GROUP_CALL_H

#include "server/call/call.h"

extern const struct call_ops partner_group_call_ops;

void partner_group_calls_on_deaffiliated(struct calls *calls, const char *group_id,
					 const char *mcptt_id);

#endif
