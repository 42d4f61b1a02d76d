/*
 * An initial INVITE on its way through the three roles of TS 24.379 11.1.1. A local call passes
 * all three, a call to a partner the first two, and a call from a partner only the last.
 */
#ifndef SERVER_CALL_INVITATION_H
#define SERVER_CALL_INVITATION_H

#include "authz/call.h"
#include "server/common/bodies.h"
#include "server/call/call.h"
#include "server/call/emergency.h"

struct invitation {
	struct calls *calls;
	struct context *context;
	struct request *request; /* NULL once a dialog has it, or it has been answered */
	const struct message *message;
	int64_t received_us;
	char id[CALL_ID_SIZE];
	struct bodies bodies;
	struct authz_call asked;
	struct identities identities; /* of a client */
	bool from_partner;

	char caller_id[URI_SIZE];
	char callee_id[URI_SIZE];
	struct authz_party caller; /* all zero for a partner's user */
	struct authz_party callee;
	const struct config_partner *to_partner;
	enum audio_protection audio;
	struct emergency_request emergency;
};

struct refusal originating_check(struct invitation *invitation);
struct refusal controlling_check(struct invitation *invitation);
/* The checks of the controlling role that also apply when a partner has it. */
struct refusal controlling_check_session(struct invitation *invitation);
/* Who a partner's INVITE is from and for. */
struct refusal terminating_identify(struct invitation *invitation);
struct refusal terminating_check(struct invitation *invitation);
/*
 * Asks the SIP core for the callee's chosen device alone, where it might ring others. Adds to the
 * INVITE's headers, and returns the Request-URI that does so, or NULL for the public identity.
 */
const char *terminating_address_device(const struct invitation *invitation, struct content *invite);

/* Makes the call. It deals with its own failures once it has taken the request. */
struct refusal setup_start(struct invitation *invitation);

#endif
