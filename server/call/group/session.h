/* What is fixed when a group call begins: its kind, its timers and its codec. */
#ifndef SERVER_CALL_GROUP_SESSION_H
#define SERVER_CALL_GROUP_SESSION_H

#include "server/call/group/checks.h"

/* Each also opens the bridge. The second is for a call whose `session` has been loaded. */
struct refusal group_session_begin(struct group_call *gcall, const struct group_request *request);
int group_session_reopen(struct group_call *gcall);
void group_session_free(struct group_call *gcall);

#endif
