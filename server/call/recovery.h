/* Calls that outlive the process: each is kept in the store, and taken up from there. */
#ifndef SERVER_CALL_RECOVERY_H
#define SERVER_CALL_RECOVERY_H

#include "server/call/call.h"

/* Does not wait for the store: see call_when_stored. */
void recovery_save(struct call *call);

#endif
