/* What a private call has besides its two legs. */
#ifndef SERVER_CALL_PRIVATE_INTERNAL_H
#define SERVER_CALL_PRIVATE_INTERNAL_H

#include "server/call/relay/relay_call.h"

#define PRIVATE_SESSION_TYPE "private"

/* The values are stored. */
enum commencement_mode {
	MODE_UNSAID,
	MODE_AUTOMATIC,
	MODE_MANUAL,
	MODE_FORCED
};

enum emergency_action {
	EMERGENCY_NONE,
	EMERGENCY_RAISE,
	EMERGENCY_CANCEL,
	EMERGENCY_PRIORITY_ONLY /* a partner raises or lowers the bearers */
};

/* What a request asks, as far as it is allowed. */
struct emergency_request {
	enum emergency_action action;
	bool priority;        /* of the call, once the request is accepted */
	enum indicator alert; /* as the other party is told */
	bool alert_refused;
	const struct participant *originated_by; /* or NULL */
	const struct participant *subject;       /* whose emergency a cancellation ends */
	bool other_remains;                      /* in an emergency, so that the call stays one */
	bool passes_location;
	const char *organization; /* borrowed; or NULL */
};

/* Each member after the first is written by the file that it names. */
struct private_call {
	struct relay_call relay;

	/* setup.c */
	enum commencement_mode mode;
	/* relaying.c */
	struct emergency_request request; /* of the INVITE or re-INVITE that was checked last */
	char *organization;               /* what that points to */
	/* emergency.c */
	const struct participant *cancelled_for; /* whose emergency has just been ended elsewhere */
};

static inline struct private_call *private_call_of(const struct call *call)
{
	return CONTAINER_OF(call, struct private_call, relay.call);
}

#endif
