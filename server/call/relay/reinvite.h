/*
 * A party's re-INVITE or UPDATE, one at a time in a call. What concerns only its own leg is
 * answered at once. Hold, another codec or an emergency is relayed to the other party first.
 */
#ifndef SERVER_CALL_RELAY_REINVITE_H
#define SERVER_CALL_RELAY_REINVITE_H

#include "server/call/private/internal.h"

/* Takes up a request that waits, if it can. */
void reinvite_take_next(struct private_call *pcall);
void reinvite_on_cancel(struct participant *party);
/* As relay_done of leg_handler. */
void reinvite_on_relay_done(struct private_call *pcall, const struct message *response);
void reinvite_free(struct private_call *pcall);

/* A re-INVITE of the server's own, with the call's present state: as write_reinvite there. */
int reinvite_write_own(struct participant *party, bool has_offer, struct content *content);

#endif
