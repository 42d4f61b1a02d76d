/* Re-INVITEs and UPDATEs in both directions: emergencies, refreshes, hold and moved media. */
#ifndef TOOLS_UE_ONNET_REINVITE_H
#define TOOLS_UE_ONNET_REINVITE_H

#include "tools/ue/onnet/sip_call.h"

/* Returns NULL, or why the command makes no sense now. */
const char *reinvite_request(struct sip_call *call, enum reinvite_purpose purpose, bool alert);
/* Sends the re-INVITE that is wanted, unless an offer is under way. */
void reinvite_advance(struct sip_call *call);
void reinvite_on_response(struct sip_call *call, const struct message *response);
/* Answers a re-INVITE or UPDATE. */
void reinvite_on_request(struct sip_call *call, const struct message *request);
void reinvite_on_ack(struct sip_call *call, const struct message *ack);

#endif
