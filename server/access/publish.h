/* PUBLISH of poc-settings (RFC 3903; TS 24.379 7.3.3 to 7.3.5). Private to server/access. */
#ifndef SERVER_ACCESS_PUBLISH_H
#define SERVER_ACCESS_PUBLISH_H

#include "server/access/registration.h"

extern const struct registration_steps publish_steps;

#endif
