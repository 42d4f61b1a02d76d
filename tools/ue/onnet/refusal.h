/* A failure response in the user's words. */
#ifndef TOOLS_UE_ONNET_REFUSAL_H
#define TOOLS_UE_ONNET_REFUSAL_H

#include "tools/ue/onnet/agent.h"

#define REFUSAL_TEXT_SIZE 256
#define CANNOT_SEND "the request cannot be sent"

/* TS 24.379 table 4.4.2-2: those that the handset acts on. */
#define WARNING_MEMBERS_MISSING 111
#define WARNING_PREARRANGED_GROUP 117
#define WARNING_CHAT_GROUP 118
#define WARNING_CALL_EXISTS 123
#define WARNING_USER_UNKNOWN 141
#define WARNING_GRANTED_IN_PART 149 /* without the alert, or the imminent peril */

/* The reason is kept in `text`. What a bare status means depends on the request. */
struct call_end refusal_read(const struct agent *agent, const struct message *response,
			     char text[REFUSAL_TEXT_SIZE]);
/* The same for an INVITE to a group. */
struct call_end refusal_read_for_group(const struct agent *agent, const struct message *response,
				       char text[REFUSAL_TEXT_SIZE]);
/* Whether any of its Warnings is this one. The 2xx of a group call can have several. */
bool refusal_has_warning(const struct message *response, int code);

#endif
