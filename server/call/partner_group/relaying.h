/* What goes between our user and the controlling function of a partner's group. */
#ifndef SERVER_CALL_PARTNER_GROUP_RELAYING_H
#define SERVER_CALL_PARTNER_GROUP_RELAYING_H

#include "server/call/partner_group/internal.h"

extern const struct relay_ops partner_group_relay_ops;

#endif
