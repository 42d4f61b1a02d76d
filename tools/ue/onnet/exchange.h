/* A request of ours, sent again with credentials when it is challenged. */
#ifndef TOOLS_UE_ONNET_EXCHANGE_H
#define TOOLS_UE_ONNET_EXCHANGE_H

#include "tools/ue/onnet/agent.h"

struct exchange;

/* After a final response the exchange is idle, and may be started again from here. */
typedef void exchange_response_fn(struct exchange *exchange, const struct message *response);

/* Start from { 0 }, and fill in the first three. */
struct exchange {
	struct agent *agent;
	nta_leg_t *leg;
	exchange_response_fn *responded;

	const char *method;
	const char *uri;
	struct content content;
	struct buf credentials[2]; /* for the server, and for a proxy */
	unsigned challenges;
	bool cancelled;
	nta_outgoing_t *transaction; /* NULL while idle */
};

/* Takes over the content. A NULL URI is the dialog's target. Returns 0 or EIO. */
int exchange_start(struct exchange *exchange, const char *method, const char *uri,
		   struct content *content);
void exchange_cancel(struct exchange *exchange);
/* For a 2xx to an INVITE, from inside `responded`. */
void exchange_acknowledge(struct exchange *exchange, const struct message *response);
/* Forgets the request. */
void exchange_stop(struct exchange *exchange);

#endif
