/*
 * The configured next hops of the core and the partners: their addresses, and which of them answer.
 * Names are looked up and hops probed in the background, so choosing one never waits.
 */
#ifndef SERVER_SIP_NEXT_HOPS_H
#define SERVER_SIP_NEXT_HOPS_H

#include "lib/base/mailbox.h"
#include "lib/sip/stack.h"
#include "server/config/config.h"

#define NEXT_HOPS_MAX_TRIES 8

struct next_hops;

/* The hops that one request has been sent to. Start from { 0 }. */
struct hop_tries {
	size_t count;
	struct {
		enum transport transport;
		struct addr addr;
	} tried[NEXT_HOPS_MAX_TRIES];
};

/* `resolved` is called once, when every name has been looked up or has failed. */
int next_hops_new(struct next_hops **hopsp, struct stack *stack, struct mailbox *mailbox,
		  const struct config_sip *config, void (*resolved)(void *owner), void *owner);
/* Before the stack is freed. */
void next_hops_free(struct next_hops *hops);

/* Takes the hops of this configuration. One that stays keeps what is known of it. */
int next_hops_configure(struct next_hops *hops, const struct config *config);

/*
 * The first hop of the list that answers and has not been tried. If none answers, a request still
 * gets one try, since a hop may have come back. Returns its configured URI, or NULL.
 */
const char *next_hops_pick(struct next_hops *hops, const struct next_hop_list *list,
			   struct hop_tries *tries, struct hop *hop);

/* What a request found: failure is NULL if the hop answered. */
void next_hops_report(struct next_hops *hops, const struct hop *hop, const char *failure);

bool next_hops_have_host(const struct next_hops *hops, const struct addr *addr);

/* Calls visit for each configured URI. It is up if any of its addresses answers. */
void next_hops_list(const struct next_hops *hops,
		    void (*visit)(void *arg, const char *uri, bool up), void *arg);

#endif
