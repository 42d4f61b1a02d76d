/* What a call to a group would meet now, for an operator who asks. It changes nothing. */
#ifndef SERVER_CALL_GROUP_INQUIRY_H
#define SERVER_CALL_GROUP_INQUIRY_H

#include "authz/verdict.h"
#include "lib/group/group.h"
#include "server/call/calls.h"

/* A user of ours is allowed if any of its devices is. The reason then says what the call does. */
struct verdict group_inquire(struct calls *calls, const char *caller_id, bool from_partner,
			     const struct group *group, bool emergency);

#endif
