/*
 * A party's re-INVITE or UPDATE, one at a time in a call. What concerns only its own leg is
 * answered at once. Hold, another codec or an emergency is relayed to the other party first.
 * Private to server/call/relay.
 */
#ifndef SERVER_CALL_RELAY_REINVITE_H
#define SERVER_CALL_RELAY_REINVITE_H

#include "server/call/relay/relay_call.h"

/* Takes up a request that waits, if it can. */
void reinvite_take_next(struct relay_call *relay);
void reinvite_on_cancel(struct participant *party);
/* As relay_done of leg_handler. */
void reinvite_on_relay_done(struct relay_call *relay, const struct message *response);
void reinvite_free(struct relay_call *relay);

/* A re-INVITE of the server's own, with the call's present state: as write_reinvite there. */
int reinvite_write_own(struct participant *party, bool has_offer, struct content *content);

#endif
