/*
 * The general floor control machine (TS 24.380 6.3.4), with the priority rules of 6.3.5.4.4.
 * Private to floor/control.
 */
#ifndef FLOOR_CONTROL_GENERAL_H
#define FLOOR_CONTROL_GENERAL_H

#include "floor/control/state.h"

enum general_event {
	G_ON_REQUEST,
	G_ON_UPGRADE,
	G_ON_RELEASE,
	G_ON_AUDIO,
	G_ON_JOIN,
	G_ON_LEAVE,
	G_ON_UPDATE,
	G_ON_RESUME_TIMER,
	G_ON_T1,
	G_ON_T2,
	G_ON_T3,
	G_ON_T4,
	G_ON_T7,
	G_ON_T20,
	G_EVENT_COUNT
};

struct floor_event {
	struct floor_member *member;         /* NULL for an update or a timer */
	const struct floor_request *request; /* of a request or an upgrade */
};

/* `requester` and `holder` may be NULL. */
void floor_general_start(struct floor *floor, struct floor_member *requester);
void floor_general_restore(struct floor *floor, struct floor_member *holder);

/* Does nothing if the state has no entry for the event. */
void floor_general_handle(struct floor *floor, enum general_event type, struct floor_event event);

#endif
