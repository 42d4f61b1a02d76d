/* What the media plane is told of a call, and what it reports back. */
#ifndef SERVER_CALL_MEDIA_STATE_H
#define SERVER_CALL_MEDIA_STATE_H

#include "server/call/call.h"

/*
 * Binds new ports of the call's media_family or, for a call that was answered before a restart,
 * those that its legs name. Unless `retry` is NULL, it may return EAGAIN and call that later with
 * the call's ports_waiter.
 */
int media_state_open(struct call *call, void (*retry)(struct media_waiter *waiter));
/* For a call that has ports. `closed` may be NULL; it is given the call. */
void media_state_close(struct call *call, bridge_closed_fn *closed);

#define FLOOR_CONFIRM (-2)

/* Each ends the call if it fails. Neither does anything without ports, nor an update before the
 * start. */
void media_state_start(struct call *call);
/* For a side that asks for the floor, or FLOOR_CONFIRM, change_on_floor_result follows. */
void media_state_update(struct call *call, int requester);

#endif
