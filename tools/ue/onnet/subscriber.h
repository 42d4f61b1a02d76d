/* Our subscription to the user's affiliation status (TS 24.379 9.2.1.3, RFC 6665 4.1). */
#ifndef TOOLS_UE_ONNET_SUBSCRIBER_H
#define TOOLS_UE_ONNET_SUBSCRIBER_H

#include "lib/wire/pidf.h"
#include "tools/ue/onnet/agent.h"

struct subscriber;

struct subscriber_handler {
	/* The whole status of this client. */
	void (*notified)(struct subscriber *subscriber, const struct pidf *status);
	/* Unless the server has refused for good, another try follows. */
	void (*failed)(struct subscriber *subscriber, const struct call_end *failure);
};

struct subscriber {
	struct agent *agent;
	const struct subscriber_handler *handler;
	struct standalone subscribing;
	struct timer timer;
	enum {
		SUBSCRIBER_IDLE,
		SUBSCRIBER_AWAITS_NOTIFY,
		SUBSCRIBER_ACTIVE
	} state;
	uint32_t granted_s;
	uint32_t notify_cseq;
};

void subscriber_init(struct subscriber *subscriber, struct agent *agent,
		     const struct subscriber_handler *handler);
/* A new subscription takes the place of the last, which ends at the 481 to its next NOTIFY. */
void subscriber_start(struct subscriber *subscriber);
/* Returns the status to answer with. */
int subscriber_take_notify(struct subscriber *subscriber, const struct message *notify);
void subscriber_stop(struct subscriber *subscriber);
void subscriber_free(struct subscriber *subscriber);

#endif
