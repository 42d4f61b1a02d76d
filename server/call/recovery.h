/* Takes up the calls that the store holds, after a restart or from another node. */
#ifndef SERVER_CALL_RECOVERY_H
#define SERVER_CALL_RECOVERY_H

#include "server/call/participant.h"

/* As `resume` of call_ops, for a call that is one record: all of it goes on, or none. */
void call_resume(struct call *call);

/* The steps, for other calls. The first is once for a call that goes on. */
void call_count_restore(struct call *call);
void participant_resume(struct participant *participant);

#endif
