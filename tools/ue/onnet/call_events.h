/* Passes what a call's dialog and timers report to the procedure that it belongs to. */
#ifndef TOOLS_UE_ONNET_CALL_EVENTS_H
#define TOOLS_UE_ONNET_CALL_EVENTS_H

#include "tools/ue/onnet/sip_call.h"

extern const struct sip_call_handler call_events;

#endif
