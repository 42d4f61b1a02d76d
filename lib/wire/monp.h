/* The private-call messages of MONP, the MCPTT Off-Network Protocol (TS 24.379 clause 15). */
#ifndef LIB_WIRE_MONP_H
#define LIB_WIRE_MONP_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/buf.h"
#include "lib/base/uri.h"

#define MONP_PORT 8809
#define MONP_TTL 255

enum monp_type {
	MONP_SETUP_REQUEST = 8,
	MONP_RINGING,
	MONP_ACCEPT,
	MONP_REJECT,
	MONP_RELEASE,
	MONP_RELEASE_ACK,
	MONP_ACCEPT_ACK,
	MONP_EMERGENCY_CANCEL,
	MONP_EMERGENCY_CANCEL_ACK
};

enum monp_reason {
	MONP_REASON_REJECT,
	MONP_REASON_MEDIA_FAILURE,
	MONP_REASON_BUSY,
	MONP_REASON_SECURITY_FAILURE,
	MONP_REASON_FAILED
};

/* Not standard: why a call was released or rejected. See docs/off-network.md. */
enum monp_cause {
	MONP_CAUSE_ABSENT,
	MONP_CAUSE_CALLER_REQUESTED,
	MONP_CAUSE_CALLEE_REQUESTED,
	MONP_CAUSE_NO_ANSWER,
	MONP_CAUSE_NOT_AUTHORISED,
	MONP_CAUSE_INACTIVITY,
	MONP_CAUSE_PREEMPTED,
	MONP_CAUSE_MEDIA_FAILURE,
	MONP_CAUSE_MAX_DURATION,
	MONP_CAUSE_REPLACED,
	MONP_CAUSE_COUNT
};

struct monp_msg {
	enum monp_type type;
	uint16_t call_id;
	char caller[URI_SIZE]; /* normalized, like callee */
	char callee[URI_SIZE];

	bool manual;     /* SETUP REQUEST */
	bool emergency;  /* SETUP REQUEST */
	uint8_t reason;  /* REJECT: an enum monp_reason, or a value that we do not know */
	const char *sdp; /* SETUP REQUEST and ACCEPT; borrowed, and not terminated */
	size_t sdp_len;

	/* Not standard. They travel in one optional element, which is left out if both are zero. */
	bool no_floor_control;
	enum monp_cause cause;
};

/* Returns 0, ENOTSUP for a message of another MONP procedure, or EBADMSG. */
int monp_parse(struct monp_msg *msg, const void *datagram, size_t len);
void monp_write(struct buf *out, const struct monp_msg *msg);

#endif
