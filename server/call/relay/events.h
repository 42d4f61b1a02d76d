/* Where each event of a relayed call and of its legs goes: for the type's call_ops. */
#ifndef SERVER_CALL_RELAY_EVENTS_H
#define SERVER_CALL_RELAY_EVENTS_H

#include "server/call/relay/relay_call.h"

extern const struct leg_handler relay_leg_handler;

/* After the type's own deadlines. */
void relay_advance(struct call *call);
void relay_remove(struct participant *party, enum end_reason reason);
void relay_destroy(struct call *call);

#endif
