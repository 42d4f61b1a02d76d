/*
 * While requests queue at a UDP socket, takes out what would be refused anyway, before it is parsed
 * and for about half the cost: new calls in an overload, and the excess of a sender that floods.
 * Whatever is in doubt is left to the parser.
 */
#ifndef SERVER_SIP_SHEDDING_H
#define SERVER_SIP_SHEDDING_H

#include "lib/sip/stack.h"

struct server;

/* Start from { 0 }. */
struct shedding {
	unsigned datagrams;
	int64_t until_ms; /* 0 while requests do not queue */
};

/* As stack_handler.intercepts. */
bool shedding_intercepts(struct server *server, struct span datagram, const struct hop *source);

#endif
