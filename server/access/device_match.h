/*
 * Which binding a request means. Clients name themselves in some requests and not in others.
 * Private to server/access.
 */
#ifndef SERVER_ACCESS_DEVICE_MATCH_H
#define SERVER_ACCESS_DEVICE_MATCH_H

#include "server/access/registration.h"

/* The request's Contact with this URI, or NULL. */
const struct contact *device_listed_contact(const struct registration *registration,
					    const char *uri);
/* The binding of the device that sent the request, active or not. NULL for a new device. */
const struct db_binding *device_find(const struct registration *registration);
/* Whether the request names that device, and does not merely resemble it. */
bool device_is_named(const struct registration *registration, const struct db_binding *binding);

#endif
