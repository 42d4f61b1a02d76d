/* Our 200 to a party's INVITE or UPDATE, and its ACK (TS 24.379 6.3.3.2.3). */
#ifndef SERVER_CALL_ANSWER_H
#define SERVER_CALL_ANSWER_H

#include "server/call/call.h"

void answer_on_callee_answer(struct call *call, const struct message *response);

/* Sends the 200 that leg->reply describes. It needs nothing of the request, which may be gone. */
void answer_send(struct leg *leg);
/* `ack` is NULL if it did not come, but the 200 is known to have arrived. */
void answer_on_ack(struct leg *leg, const struct message *ack);

#endif
