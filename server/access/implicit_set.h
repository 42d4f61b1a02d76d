/*
 * The public identities that register and de-register together (TS 23.228 5.2.1a).
 * Private to server/access.
 */
#ifndef SERVER_ACCESS_IMPLICIT_SET_H
#define SERVER_ACCESS_IMPLICIT_SET_H

#include "server/access/registration.h"

/* Fills in implicit_set, and makes public_id a member that has bindings if there is one. */
struct refusal implicit_set_read(struct registration *registration);
/* The profile of its first member that has one. Returns 0, ENOENT or EIO. */
int implicit_set_find_user(const struct registration *registration, struct db_user *user);

#endif
