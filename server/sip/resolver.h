/*
 * Looks up host names on a thread of its own, a batch at once and within sip.dns_timeout_s.
 * Private to server/sip.
 */
#ifndef SERVER_SIP_RESOLVER_H
#define SERVER_SIP_RESOLVER_H

#include "lib/base/mailbox.h"
#include "lib/sip/hop.h"
#include "server/config/config.h"

#define RESOLVER_MAX_ADDRESSES 8

struct resolver;

struct lookup {
	char name[HOP_NAME_SIZE];
	size_t count;
	struct addr addresses[RESOLVER_MAX_ADDRESSES]; /* A and AAAA */
	const char *error;                             /* when there are none */
};

/* Called on the mailbox's thread. It may start the next batch. */
typedef void resolver_done_fn(void *owner, const struct lookup *lookups, size_t count);

int resolver_new(struct resolver **resolverp, const struct config_sip *config,
		 struct mailbox *mailbox, resolver_done_fn *done, void *owner);
/* Takes NULL. The mailbox must be emptied afterwards. */
void resolver_free(struct resolver *resolver);

/* One batch at a time. Returns 0, EBUSY, EAGAIN or ENOMEM. */
int resolver_start(struct resolver *resolver, const char *const *names, size_t count);
bool resolver_is_busy(const struct resolver *resolver);
/* Gives up the batch under way, if any, without a call to `done`. */
void resolver_abandon(struct resolver *resolver);

#endif
