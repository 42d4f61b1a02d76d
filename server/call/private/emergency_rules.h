/* What a request may do about an emergency (TS 24.379 6.3.3.1.13 to 6.3.3.1.19). It changes
 * nothing. */
#ifndef SERVER_CALL_PRIVATE_EMERGENCY_RULES_H
#define SERVER_CALL_PRIVATE_EMERGENCY_RULES_H

#include "server/call/private/emergency.h"

struct emergency_requester {
	struct context *context;
	const char *user;
	const struct db_user *profile; /* NULL for a partner's user, whom the partner has checked */
	const char *peer;
	const struct participant *party; /* NULL for an initial INVITE */
};

struct refusal emergency_judge(const struct emergency_requester *requester,
			       const struct message *message, const struct bodies *bodies,
			       struct emergency_request *request);
/* Fills in what the other party is told, and returns the location body that it gets, or NULL. */
const struct part *emergency_describe(const struct emergency_request *request,
				      const struct bodies *bodies, struct mcptt_info *info);

#endif
