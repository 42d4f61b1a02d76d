/* Placing a call (TS 24.379 11.1.1.2.1.1, 10.1.1.2.1.1, 10.1.2.2.1.1). A failure ends the call. */
#ifndef TOOLS_UE_ONNET_OUTGOING_H
#define TOOLS_UE_ONNET_OUTGOING_H

#include "tools/ue/onnet/sip_call.h"

/* With `awaits_affiliation` the INVITE waits for outgoing_on_affiliation. */
void outgoing_start(struct sip_call *call, struct ue_registration *registration,
		    bool awaits_affiliation);
void outgoing_on_affiliation(struct sip_call *call);
void outgoing_on_response(struct sip_call *call, const struct message *response);
/* Repeats or gives up a call that waited for the handset to register again. */
void outgoing_resume(struct sip_call *call, bool registered);

#endif
