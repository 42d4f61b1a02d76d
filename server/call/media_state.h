/* What the media plane is told of a call, and what it reports back. */
#ifndef SERVER_CALL_MEDIA_STATE_H
#define SERVER_CALL_MEDIA_STATE_H

#include "server/call/call.h"

/* Binds new ports of these families or, given NULL, those that the legs name. */
int media_state_open(struct call *call, const int family[FLOOR_SIDES]);

/* Each ends the call if it fails. An update does nothing before the start, or after the end. */
void media_state_start(struct call *call);
/* For a side that asks for the floor, or FLOOR_CONFIRM, change_on_floor_result follows. */
void media_state_update(struct call *call, int requester);

#endif
