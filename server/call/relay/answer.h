/*
 * The callee's 200, on its way to the caller (TS 24.379 6.3.3.2.3).
 * Private to server/call/relay.
 */
#ifndef SERVER_CALL_RELAY_ANSWER_H
#define SERVER_CALL_RELAY_ANSWER_H

#include "server/call/relay/relay_call.h"

void answer_on_ok(struct relay_call *relay, const struct message *response);

#endif
