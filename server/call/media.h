/* A call's bridge, and the ports of its participants. */
#ifndef SERVER_CALL_MEDIA_H
#define SERVER_CALL_MEDIA_H

#include "server/call/participant.h"

/* As the configuration has them, for a private call. */
struct floor_settings call_floor_settings(const struct call *call);

/* For a call whose participants get their ports one by one. `retry` is as below. */
int call_open_bridge(struct call *call, const struct floor_settings *floor);
int participant_open_ports(struct participant *participant, void (*retry)(struct call *call));

/*
 * Opens the bridge, and binds every participant's ports: new ones, or those that it had before a
 * crash.
 * Unless `retry` is NULL, it may return EAGAIN and call that once closing calls have freed theirs.
 */
int call_media_open(struct call *call, void (*retry)(struct call *call));
/* For an error of these three. */
struct refusal call_media_refusal(int err);

/*
 * Each ends the call if it fails. None does anything without ports, nor an update before the start.
 * `holder` is granted the floor at once, or is NULL.
 */
void call_media_start(struct call *call, const struct participant *holder);
void call_media_update(struct call *call);
/* Leaves the participants as they are. */
void call_media_update_bridge(struct call *call);
/* Also makes the implicit floor request of `requester`, or none; `next` follows once in force. */
void call_media_update_then(struct call *call, struct participant *requester,
			    void (*next)(struct call *call));

/* Who has the floor, or NULL. */
const struct leg *call_media_floor_holder(const struct call *call);

#endif
