/*
 * In a cluster a group's call runs on one node. A node claims the group before it starts the call,
 * or else passes the INVITE to the node that has, which answers the sender itself. docs/store.md
 * has the steps.
 */
#ifndef SERVER_CALL_ROUTING_H
#define SERVER_CALL_ROUTING_H

#include "server/call/initial_invite.h"

void routing_start(struct calls *calls);
/* The INVITEs that still wait get 503. */
void routing_stop(struct calls *calls);

/* For an INVITE to a group that has no call here: whether routing_take is to have it. */
bool routing_is_needed(const struct initial_invite *invite);
/* Takes the request over, unless it refuses. The call type may get it again, with `stays_here`. */
struct refusal routing_take(struct initial_invite *invite);

/*
 * A client that has this node as its outbound proxy sends all of a dialog here. True if the
 * datagram is a request for a call on another node, and has been passed to that.
 */
bool routing_intercepts(struct calls *calls, struct span datagram, const struct hop *source);

#endif
