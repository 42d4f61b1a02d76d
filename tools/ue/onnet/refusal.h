/* A failure response in the user's words. */
#ifndef TOOLS_UE_ONNET_REFUSAL_H
#define TOOLS_UE_ONNET_REFUSAL_H

#include "tools/ue/onnet/agent.h"

#define REFUSAL_TEXT_SIZE 256

/* TS 24.379 table 4.4.2-2: those that the handset acts on. */
#define WARNING_USER_UNKNOWN 141
#define WARNING_ALERT_REFUSED 149

/* The reason is kept in `text`. What a bare status means depends on the request. */
struct call_end refusal_read(const struct agent *agent, const struct message *response,
			     char text[REFUSAL_TEXT_SIZE]);

#endif
