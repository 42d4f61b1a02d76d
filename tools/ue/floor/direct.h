/* The off-network floor participant of a private call (TS 24.380 7.2): the talker arbitrates. */
#ifndef TOOLS_UE_FLOOR_DIRECT_H
#define TOOLS_UE_FLOOR_DIRECT_H

#include "tools/ue/floor/machine.h"

/* Speech and floor messages use different ports, so a burst's end may follow its Floor Release. */
#define DIRECT_TAIL_MS 200

/* Start from { 0 }, and fill in the machine with direct_floor_ops. */
struct direct_floor {
	struct floor_machine machine;
	enum direct_state {
		O_SILENCE,
		O_HAS_NO_PERMISSION,
		O_PENDING_REQUEST,
		O_HAS_PERMISSION,
		O_PENDING_GRANTED,
		O_QUEUED
	} state;
	bool warned;      /* T206 has expired, and T207 runs */
	bool peer_queued; /* the queue of a private call has one place */
	uint32_t peer_ssrc;
	uint8_t peer_priority; /* of its last request */
	int64_t tail_ends_ms;
};

extern const struct floor_ops direct_floor_ops;

#endif
