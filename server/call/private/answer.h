/* The callee's responses, on their way to the caller (TS 24.379 6.3.3.2.3). */
#ifndef SERVER_CALL_PRIVATE_ANSWER_H
#define SERVER_CALL_PRIVATE_ANSWER_H

#include "server/call/private/internal.h"

/* `ringing` is the callee's 180, or NULL when our INVITE has gone out. */
void answer_on_progress(struct private_call *pcall, const struct message *ringing);
void answer_on_ok(struct private_call *pcall, const struct message *response);

#endif
