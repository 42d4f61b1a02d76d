/* Private calls (TS 24.379 11.1), as a call type for calls_new. */
#ifndef SERVER_CALL_PRIVATE_PRIVATE_CALL_H
#define SERVER_CALL_PRIVATE_PRIVATE_CALL_H

#include "server/call/call.h"

extern const struct call_ops private_call_ops;

#endif
