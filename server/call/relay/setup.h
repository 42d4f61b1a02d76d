/* Turns an initial INVITE that has passed its checks into a relayed call, and invites the callee.
 */
#ifndef SERVER_CALL_RELAY_SETUP_H
#define SERVER_CALL_RELAY_SETUP_H

#include "server/call/initial_invite.h"
#include "server/call/relay/relay_call.h"

struct relay_party {
	const char *user;
	const char *role;                /* for the log and the store; not copied */
	const struct authz_party *party; /* without a binding for a partner */
};

struct relay_params {
	struct initial_invite *invite;
	const struct relay_ops *ops;
	const char *group_id; /* or NULL */
	bool is_controlling;
	enum audio_protection audio;
	struct relay_party caller;
	struct relay_party callee;
	const struct config_partner *to_partner; /* if the callee has no binding */
	const char *partner_session;             /* its session identity, for a re-join; or NULL */
};

/* The call and its two legs, or NULL. Until relay_start, give it up with call_free. */
struct relay_call *relay_new(const struct call_ops *type, const struct relay_params *params);
/* Chooses the legs' keys, and begins `onward`, to which the type may then add headers. */
struct refusal relay_prepare(struct relay_call *relay, const struct relay_params *params);
/*
 * `first_holder` is granted the floor, or is NULL. Unless this refuses, the call has the request,
 * and deals with its own failures.
 */
struct refusal relay_start(struct relay_call *relay, struct initial_invite *invite,
			   const struct participant *first_holder);

#endif
