#include "lib/base/descriptor_budget.h"

#include <limits.h>
#include <sys/resource.h>

/* The listeners, the store, the threads' mailboxes and the control socket. */
#define OUTSIDE_BUDGET 40
#define CONNECTIONS_OWN_SHARE 16

static unsigned beyond(unsigned count, unsigned allowance)
{
	return count > allowance ? count - allowance : 0;
}

void descriptor_budget_init(struct descriptor_budget *budget)
{
	struct rlimit limit = { 0 };

	getrlimit(RLIMIT_NOFILE, &limit);

	unsigned total = limit.rlim_cur < INT_MAX ? (unsigned)limit.rlim_cur : INT_MAX;
	unsigned own = total / CONNECTIONS_OWN_SHARE;

	*budget = (struct descriptor_budget){ .shared = beyond(total, OUTSIDE_BUDGET + own),
					      .connections_own = own,
					      .connections_most = total / 2 };
}

bool descriptor_budget_admits_call(const struct descriptor_budget *budget, unsigned sockets,
				   bool emergency)
{
	unsigned used = budget->sockets + sockets;

	if (emergency)
		return used + beyond(budget->connections, budget->connections_own) <=
		       budget->shared;
	/* Half of the connections' own stay free. */
	return used + beyond(budget->connections, budget->connections_own / 2) + budget->reserved <=
	       budget->shared;
}

bool descriptor_budget_admits_connection(const struct descriptor_budget *budget)
{
	unsigned borrowed = beyond(budget->connections + 1, budget->connections_own);

	return budget->connections < budget->connections_most &&
	       (!borrowed || budget->sockets + borrowed + budget->reserved <= budget->shared);
}
