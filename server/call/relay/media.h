/* What the media plane is told of a private call's two parties. */
#ifndef SERVER_CALL_RELAY_MEDIA_H
#define SERVER_CALL_RELAY_MEDIA_H

#include "server/call/private/internal.h"

int private_media_configure(struct call *call);

#endif
