/*
 * While requests queue at a UDP socket, takes out what would be refused anyway, before it is parsed
 * and for about half the cost: new calls in an overload, and the excess of a sender that floods.
 * Whatever is in doubt is left to the parser.
 */
#ifndef SERVER_SIP_SHEDDING_H
#define SERVER_SIP_SHEDDING_H

#include "lib/sip/stack.h"

struct context;

/* Set the first three fields, and start the rest from zero. */
struct shedding {
	struct context *context;
	/* For a new call that is no emergency, in an overload: true, with the 503's headers. */
	bool (*refuses_call)(void *owner, const struct message *invite, struct content *refusal);
	void *owner;

	unsigned datagrams;
	int64_t until_ms; /* 0 while requests do not queue */
};

/* As stack_handler.intercepts. */
bool shedding_intercepts(struct shedding *shedding, struct span datagram, const struct hop *source);

#endif
