/* The machine towards each floor participant (TS 24.380 6.3.5). Private to floor/control. */
#ifndef FLOOR_CONTROL_PARTICIPANT_H
#define FLOOR_CONTROL_PARTICIPANT_H

#include "floor/control/state.h"

/* What the member sends. */
enum participant_input {
	U_ON_REQUEST,
	U_ON_RELEASE,
	U_ON_POSITION_REQUEST,
	U_ON_CANCEL_REQUEST,
	U_ON_AUDIO,
	U_INPUT_COUNT
};

enum participant_outcome {
	U_DISCARDED, /* the state has no entry for it */
	U_HANDLED,
	U_PASS_UP /* the general machine is to have it */
};

/* From the general machine, and from the member's timer. */
enum participant_event {
	U_ON_GRANTED,
	U_ON_TAKEN,
	U_ON_TAKEN_AGAIN, /* by the member that had the floor already */
	U_ON_IDLE,
	U_ON_T8,
	U_EVENT_COUNT
};

enum participant_outcome floor_participant_receive(struct floor *floor, struct floor_member *member,
						   enum participant_input input);
void floor_participant_handle(struct floor *floor, struct floor_member *member,
			      enum participant_event event);
/* For the holder. */
void floor_participant_revoke(struct floor *floor, struct floor_member *member,
			      enum floor_revoke_cause cause);
/* Until its next grant, the member's audio is revoked even while the floor is idle. */
void floor_participant_forbid_audio(struct floor_member *member);

#endif
