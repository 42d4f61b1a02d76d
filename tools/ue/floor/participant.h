/* The on-network floor participant (TS 24.380 6.2.4). */
#ifndef TOOLS_UE_FLOOR_PARTICIPANT_H
#define TOOLS_UE_FLOOR_PARTICIPANT_H

#include "tools/ue/floor/machine.h"

/* Start from { 0 }, and fill in the machine with participant_ops. */
struct ue_participant {
	struct floor_machine machine;
	enum participant_state {
		U_HAS_NO_PERMISSION,
		U_PENDING_REQUEST,
		U_HAS_PERMISSION,
		U_PENDING_RELEASE,
		U_QUEUED
	} state;
	bool at_start;  /* the server has not yet said who has the floor first */
	bool upgrading; /* our re-INVITE holds a request that has had no answer yet */
};

extern const struct floor_ops participant_ops;

/* A Floor Ack that answers nothing: servers pass over it, and a NAT opens the way back. */
void participant_keep_alive(struct ue_participant *participant);

#endif
