/*
 * The presence event package, which tells of affiliation: a user's groups (TS 24.379 9.2.2.2.4), a
 * group's users (9.2.2.3.9), or for a partner its user's clients in a group (9.2.2.3.4).
 * Private to server/group.
 */
#ifndef SERVER_GROUP_PRESENCE_H
#define SERVER_GROUP_PRESENCE_H

#include "server/group/notifier.h"

/* Its owner is the context. A topic is the user whom it tells of, or else the group. */
extern const struct event_package presence_package;

#endif
