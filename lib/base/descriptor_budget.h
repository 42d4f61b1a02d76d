/*
 * The process's file descriptors, shared between media sockets and SIP connections. Neither
 * ordinary calls nor connections can take the reserve of emergency calls, and calls always leave
 * room for some more connections, which an emergency caller may need. For one thread.
 */
#ifndef LIB_BASE_DESCRIPTOR_BUDGET_H
#define LIB_BASE_DESCRIPTOR_BUDGET_H

#include <stdbool.h>

struct descriptor_budget {
	unsigned shared;           /* for media, and for connections beyond their own */
	unsigned reserved;         /* of those, for emergency calls; the media plane sets it */
	unsigned connections_own;  /* never given to media */
	unsigned connections_most; /* however few calls there are */

	/* In use. Whoever opens or closes one counts it here. */
	unsigned sockets, connections;
};

/* Divides up the process's present RLIMIT_NOFILE. */
void descriptor_budget_init(struct descriptor_budget *budget);

bool descriptor_budget_admits_call(const struct descriptor_budget *budget, unsigned sockets,
				   bool emergency);
bool descriptor_budget_admits_connection(const struct descriptor_budget *budget);

#endif
