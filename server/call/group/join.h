/* A member's own INVITE starts the group's call, or joins the one that is running. */
#ifndef SERVER_CALL_GROUP_JOIN_H
#define SERVER_CALL_GROUP_JOIN_H

#include "server/call/group/internal.h"

/* As `start` of call_ops. */
struct refusal join_take_invite(const struct call_ops *ops, struct initial_invite *invite);

#endif
