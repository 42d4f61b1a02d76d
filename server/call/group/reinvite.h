/* A member's re-INVITE or UPDATE concerns its own leg alone, and is answered here. */
#ifndef SERVER_CALL_GROUP_REINVITE_H
#define SERVER_CALL_GROUP_REINVITE_H

#include "server/call/group/internal.h"

/* Takes up the request that waits, if any. */
void group_reinvite_take(struct call_member *member);
/* A re-INVITE of the server's own: as write_reinvite of leg_handler. */
int group_reinvite_write(struct call_member *member, bool has_offer, struct content *content);

#endif
