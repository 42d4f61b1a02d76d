/* A request of ours outside any dialog, such as MESSAGE, to a user's device or to a partner. */
#ifndef SERVER_SIP_OUTBOUND_H
#define SERVER_SIP_OUTBOUND_H

#include <sys/queue.h>

#include "server/sip/destination.h"

struct outbound;

/* The requests that one owner has under way. Start from { 0 }. */
struct outbound_set {
	LIST_HEAD(, outbound) list;
	size_t count;
};

struct outbound_params {
	const char *method; /* not copied */
	struct destination_params to;
	const struct content *content;
	const char *traced_user; /* under whom a request to a partner is traced, or NULL */
	const char *call_id;     /* of the dialog that it is to make, with a Contact; or NULL */
	/*
	 * Or NULL. It is called from the event loop with the final response, or with NULL if no
	 * peer sent one. The request has left its set by then.
	 */
	void (*done)(void *arg, const struct message *response);
	void *arg;
};

/*
 * Adds P-Asserted-Identity and the headers of destination_init, and tries each next hop in turn.
 * Returns 0, or an errno value and then never calls `done`.
 */
int outbound_send(struct outbound_set *set, struct context *context,
		  const struct outbound_params *params);
/* No more is heard of them. Before the stack is freed. */
void outbound_stop_all(struct outbound_set *set);

#endif
