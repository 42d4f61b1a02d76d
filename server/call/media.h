/* A call's bridge, and the ports of its participants. */
#ifndef SERVER_CALL_MEDIA_H
#define SERVER_CALL_MEDIA_H

#include "server/call/participant.h"

/*
 * Binds every participant's ports: new ones or, for a call that was restored, those that it had.
 * Unless `retry` is NULL, it may return EAGAIN and call that once closing calls have freed theirs.
 */
int call_media_open(struct call *call, void (*retry)(struct call *call));
/* For its error. */
struct refusal call_media_refusal(int err);

/*
 * Each ends the call if it fails. None does anything without ports, nor an update before the start.
 * `holder` is granted the floor at once, or is NULL.
 */
void call_media_start(struct call *call, const struct participant *holder);
void call_media_update(struct call *call);
/* Also makes the implicit floor request of `requester`, or none; `next` follows once in force. */
void call_media_update_then(struct call *call, struct participant *requester,
			    void (*next)(struct call *call));

/* Who has the floor, or NULL. */
const struct leg *call_media_floor_holder(const struct call *call);

#endif
