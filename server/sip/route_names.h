/*
 * The addresses of the host names in route sets. A name is looked up in the background, and only
 * for a dialog that came through a trusted node. It leads only to a trusted node, so a name that a
 * client got into a Record-Route steers nothing.
 */
#ifndef SERVER_SIP_ROUTE_NAMES_H
#define SERVER_SIP_ROUTE_NAMES_H

#include "lib/base/mailbox.h"
#include "lib/sip/stack.h"
#include "server/config/config.h"

struct route_names;

int route_names_new(struct route_names **namesp, struct stack *stack, struct mailbox *mailbox,
		    const struct config_sip *config,
		    bool (*trusts)(void *owner, const struct addr *addr), void *owner);
/* Before the stack is freed. Takes NULL. */
void route_names_free(struct route_names *names);

/* As stack_handler.resolve_route. */
enum resolution route_names_find(struct route_names *names, const struct hop *flow,
				 struct hop *hop);

#endif
