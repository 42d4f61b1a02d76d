/* The end of a call (TS 24.379 11.1.3, 11.1.4). Each does nothing to one that is ending already. */
#ifndef SERVER_CALL_RELEASE_H
#define SERVER_CALL_RELEASE_H

#include "server/call/call.h"

/* For a call in any state. */
void call_release(struct call *call, enum ended_by by, enum end_reason reason);
/* For one that is not established. `relayed` is a peer's refusal, or NULL for our own. */
void call_refuse(struct call *call, struct refusal refusal, const struct message *relayed);
/* For an established call that ends with this BYE. */
void call_release_on_bye(struct call *call, enum ended_by by, const struct message *bye);

/*
 * One participant, of a call that goes on and has a record for each. `gone` is to free it, and is
 * called once the store has caught up, unless the call is freed first.
 */
void participant_release(struct participant *participant, enum end_reason reason,
			 void (*gone)(struct participant *participant));

enum end_reason end_reason_of(enum leg_end_cause cause);

#endif
