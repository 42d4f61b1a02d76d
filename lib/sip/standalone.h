/*
 * Requests of ours outside any dialog (RFC 3261 8.1), such as REGISTER, PUBLISH, MESSAGE or
 * OPTIONS. They go one at a time, and share a Call-ID, as the refreshes of a registration must.
 */
#ifndef LIB_SIP_STANDALONE_H
#define LIB_SIP_STANDALONE_H

#include "lib/sip/stack.h"

/* Embedded in its owner. Zeroed memory may be given to standalone_stop. */
struct standalone {
	struct stack *stack;
	/* After a final response it is idle, and may send again or be freed from here. */
	void (*responded)(struct standalone *standalone, const struct message *response);
	unsigned challenges; /* that the last request has answered */

	struct transaction_user user;
	char call_id[SIP_CALL_ID_SIZE];
	char tag[TAG_SIZE];
	uint32_t cseq;
	struct standalone_request *request; /* NULL while idle */
};

struct standalone_target {
	const char *method;
	const char *uri;
	const char *from; /* name-addr, without a tag */
	const char *to;
	const struct hop *hop;
};

void standalone_init(struct standalone *standalone, struct stack *stack,
		     void (*responded)(struct standalone *, const struct message *));
/* Gives up the one before. content may be NULL. Returns 0 or an errno value. */
int standalone_send(struct standalone *standalone, const struct standalone_target *target,
		    const struct content *content);
bool standalone_is_busy(const struct standalone *standalone);
/* No more is heard of the request. */
void standalone_stop(struct standalone *standalone);

#endif
