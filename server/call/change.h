/*
 * A party's re-INVITE or UPDATE, one at a time in a call. What concerns only its own leg is
 * answered here. Hold, another codec or an emergency goes to the other party first.
 */
#ifndef SERVER_CALL_CHANGE_H
#define SERVER_CALL_CHANGE_H

#include "server/call/call.h"

void change_on_request(struct leg *leg, const struct message *request);
/* RFC 3311. The other party hears of it only if this early dialog is the one that answers. */
void change_on_early_update(struct leg *leg, const struct message *request);
/* Takes up a request that waits, if it can. */
void change_advance(struct call *call);
void change_on_cancel(struct leg *leg);

/* The other party's final response. The answer in a 2xx is in force already. */
void change_on_response(struct call *call, const struct message *response);
void change_on_timeout(struct call *call);
void change_on_floor_result(struct call *call, enum floor_result result);

void change_forget(struct call *call);

#endif
