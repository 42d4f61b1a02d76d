/* An emergency call takes the place of a private call of a user who is at max_calls. */
#ifndef SERVER_CALL_PREEMPTION_H
#define SERVER_CALL_PREEMPTION_H

#include "server/call/participant.h"

void preempt_call_of(struct calls *calls, const struct authz_party *party);

#endif
