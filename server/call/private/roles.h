/*
 * An initial INVITE on its way through the three roles of TS 24.379 11.1.1. A local call passes
 * all three, a call to a partner the first two, and a call from a partner only the last.
 */
#ifndef SERVER_CALL_PRIVATE_ROLES_H
#define SERVER_CALL_PRIVATE_ROLES_H

#include "server/call/initial_invite.h"
#include "server/call/private/emergency.h"

/* What the roles find out. */
struct private_request {
	struct initial_invite *invite;
	struct authz_call asked;
	struct authz_party caller; /* all zero for a partner's user */
	struct authz_party callee;
	const struct config_partner *to_partner;
	enum audio_protection audio;
	struct emergency_request emergency;
};

/* Start from the invite alone. An emergency is recorded even if the call is then refused. */
struct refusal roles_check(struct private_request *request);

#endif
