/* Gives a request that no dialog deals with to the service for its method and Event header. */
#ifndef SERVER_SIP_ROUTER_H
#define SERVER_SIP_ROUTER_H

#include "lib/sip/request.h"

struct request_route {
	const char *method; /* NULL ends the table */
	const char *event;  /* an event package, or NULL for any and none */
	void (*take)(void *owner, struct request *request);
};

/*
 * The first route that fits takes the request. If none does, it gets 489 when the method has routes
 * for other events, and else 501.
 */
void router_dispatch(const struct request_route *routes, void *owner, struct request *request);

#endif
