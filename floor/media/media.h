/*
 * The media plane as the SIP thread sees it: ports, relay and floor control, on threads of their
 * own. A leg has an endpoint (endpoint.h), and a call has a bridge (bridge.h) to which endpoints
 * are attached. Every function of these three headers is for the thread that owns the mailbox, and
 * every callback runs on it, never from inside one of these functions. Arguments are copied.
 */
#ifndef FLOOR_MEDIA_MEDIA_H
#define FLOOR_MEDIA_MEDIA_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

#include "floor/media/stats.h"
#include "lib/base/addr.h"
#include "lib/base/descriptor_budget.h"
#include "lib/base/mailbox.h"

struct media;

struct media_settings {
	const struct addr *addresses; /* local, of either family; each has the whole port range */
	size_t address_count;
	const struct addr *advertised; /* other addresses that lead to our ports; may be NULL */
	size_t advertised_count;
	uint16_t port_min, port_max;
	unsigned threads;
	unsigned reserved_percent;             /* of ports and calls, for emergencies */
	unsigned max_calls;                    /* 0 for what ports and descriptors allow */
	struct descriptor_budget *descriptors; /* not copied */
};

/* EADDRNOTAVAIL: an address is not this machine's. EINVAL: the range has no room for a call. */
int media_new(struct media **mediap, const struct media_settings *settings,
	      struct mailbox *mailbox);
/* Close every bridge and endpoint first. Their last callbacks are in the mailbox on return. */
void media_free(struct media *media);

/*
 * Private calls with floor control that ports, descriptors and max_calls allow, the reserve
 * included.
 */
unsigned media_capacity(const struct media *media);
/* False if a media thread has not come round its loop for some seconds. */
bool media_alive(const struct media *media);
void media_stats(const struct media *media, struct media_stats *stats);

/*
 * The commands given between these two reach each media thread as one message, and take effect in
 * order with no packet handled in between. Batches nest; a command outside any is sent at once.
 * The one exception: an attach may have to wait for the endpoint's previous thread to let go of
 * it, and then takes effect, with all that follows it, after what precedes it.
 */
void media_batch_begin(struct media *media);
void media_batch_end(struct media *media);

struct media_waiter {
	void (*ready)(struct media_waiter *waiter);
	bool is_waiting;
	uint64_t due;
	TAILQ_ENTRY(media_waiter) link;
};

/* After EAGAIN. Calls `ready` once as many endpoints have closed as are closing now. */
void media_await_ports(struct media *media, struct media_waiter *waiter);
/* Accepts one that does not wait. */
void media_stop_waiting(struct media *media, struct media_waiter *waiter);

#endif
