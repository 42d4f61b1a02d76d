/*
 * What a REGISTER does to the bindings of its public identity (RFC 3261 10.3, TS 24.379 7.3.2).
 * Private to server/access.
 */
#ifndef SERVER_ACCESS_REGISTER_H
#define SERVER_ACCESS_REGISTER_H

#include "server/access/registration.h"

extern const struct registration_steps register_steps;

#endif
