/* Session timers (RFC 4028), each leg its own. A peer that does not use them gets none. */
#ifndef SERVER_CALL_SESSION_TIMER_H
#define SERVER_CALL_SESSION_TIMER_H

#include "server/call/call.h"

/* 422 for an interval that is too short. */
struct refusal session_check_request(const struct config *config, const struct message *request);

/* Each starts the interval anew: for a request that is being accepted, and for a 2xx to ours. */
void session_take_request(struct leg *leg, const struct message *request);
void session_take_response(struct leg *leg, const struct message *response);

#endif
