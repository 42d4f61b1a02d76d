/* What the parts of the floor machine say to each other. */
#ifndef FLOOR_CONTROL_STATES_H
#define FLOOR_CONTROL_STATES_H

#include "floor/control/floor.h"
#include "lib/base/util.h"

enum general_event {
	G_ON_REQUEST,
	G_ON_UPGRADE,
	G_ON_RELEASE,
	G_ON_AUDIO,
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

enum participant_event {
	/* From the participant, and from its timer. */
	U_ON_REQUEST,
	U_ON_RELEASE,
	U_ON_POSITION_REQUEST,
	U_ON_CANCEL_REQUEST,
	U_ON_AUDIO,
	U_ON_T8,
	/* From the general machine. */
	U_ON_GRANTED,
	U_ON_TAKEN,
	U_ON_IDLE,
	U_ON_REVOKE,
	U_EVENT_COUNT
};

struct floor_event {
	int side;
	uint8_t priority;                /* of a request */
	const struct location *location; /* likewise; may be NULL */
	enum floor_revoke_cause cause;   /* of a revoke */
};

/* Each returns false if the state has no entry for the event. */
bool general_handle(struct floor *floor, enum general_event type, struct floor_event event);
bool participant_handle(struct floor *floor, enum participant_event type, struct floor_event event);

void general_start(struct floor *floor, int holder, bool restored);

void floor_timer_start(struct floor *floor, enum floor_timer timer, uint32_t ms);
void floor_timer_stop(struct floor *floor, enum floor_timer timer);
bool floor_timer_runs(const struct floor *floor, enum floor_timer timer);

void announce_granted(struct floor *floor, int side);
void announce_taken(struct floor *floor, int side);
void announce_idle(struct floor *floor, int side);
void announce_deny(struct floor *floor, int side, enum floor_deny_cause cause);
void announce_revoke(struct floor *floor, int side);
void announce_position(struct floor *floor, int side);
void announce_ack(struct floor *floor, int side, enum floor_type type);
void announce_cancel_refused(struct floor *floor, int side);
/* Floor Granted, Floor Taken or Floor Idle, whichever is true for the side. */
void announce_state(struct floor *floor, int side);

#endif
