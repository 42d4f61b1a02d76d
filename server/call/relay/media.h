/* What the media plane is told of a relayed call's two parties. */
#ifndef SERVER_CALL_RELAY_MEDIA_H
#define SERVER_CALL_RELAY_MEDIA_H

#include "server/call/relay/relay_call.h"

int relay_configure_media(struct call *call);

#endif
