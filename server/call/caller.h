/* Which registered device a client's initial INVITE comes from (TS 24.379 11.1.1.3.1.1). */
#ifndef SERVER_CALL_CALLER_H
#define SERVER_CALL_CALLER_H

#include "server/call/initial_invite.h"

/* Sets invite->caller_id too. NULL if there is none. */
const struct db_binding *caller_find_binding(struct initial_invite *invite);
/* For the log alone: such a caller gets warning 141 whatever the reason. */
const char *caller_why_unbound(const struct initial_invite *invite, const char *otherwise);

#endif
