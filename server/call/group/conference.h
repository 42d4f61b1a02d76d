/* The conference event package: who is in a group call (TS 24.379 10.1.3, RFC 4575). */
#ifndef SERVER_CALL_GROUP_CONFERENCE_H
#define SERVER_CALL_GROUP_CONFERENCE_H

#include "server/group/notifier.h"

/* Its owner is the struct calls. A topic is the ID of a call. */
extern const struct event_package conference_package;

#endif
