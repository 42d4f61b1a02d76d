/* The callee's 200, on its way to the caller (TS 24.379 6.3.3.2.3). */
#ifndef SERVER_CALL_RELAY_ANSWER_H
#define SERVER_CALL_RELAY_ANSWER_H

#include "server/call/private/internal.h"

void answer_on_ok(struct private_call *pcall, const struct message *response);

#endif
