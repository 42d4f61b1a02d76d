/* The end of a call (TS 24.379 11.1.3, 11.1.4). Each does nothing to one that is ending already. */
#ifndef SERVER_CALL_RELEASE_H
#define SERVER_CALL_RELEASE_H

#include "server/call/call.h"

/* For a call in any state. */
void release_call(struct call *call, enum ended_by by, enum end_reason reason);
/* For one that is not established. `relayed` is the callee's refusal, or NULL for our own. */
void release_refuse(struct call *call, struct refusal refusal, const struct message *relayed);
/* For an established call. `fault` is for the log. */
void release_bad_answer(struct leg *leg, const char *fault);
void release_on_bye(struct leg *leg, const struct message *bye);
/* Frees the call, sends nothing and leaves the store alone: another process has it. */
void release_silently(struct call *call);

/* Ends a call that has lasted too long. Returns when it would. */
int64_t release_advance(struct call *call, int64_t now_ms);
/* When an ending call can be freed. */
int64_t release_deadline(const struct call *call);

#endif
