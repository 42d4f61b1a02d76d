/* Taking a call (TS 24.379 11.1.1.2.1.2). */
#ifndef TOOLS_UE_ONNET_INCOMING_H
#define TOOLS_UE_ONNET_INCOMING_H

#include "tools/ue/onnet/sip_call.h"

/* Returns 0, or the status with which to refuse the INVITE. */
int incoming_read(struct call_request *request, struct body *body, const struct message *invite);
/* Rings, or answers. */
void incoming_present(struct sip_call *call);

#endif
