/*
 * One leg's end of the media: its sockets, its SRTP state and the addresses learnt for it. It reads
 * and sends packets only while it is attached to a bridge that has started. See media.h for the
 * rules on threads.
 */
#ifndef FLOOR_MEDIA_ENDPOINT_H
#define FLOOR_MEDIA_ENDPOINT_H

#include "floor/media/checkpoint.h"
#include "floor/media/config.h"
#include "floor/media/media.h"

struct bridge;
struct endpoint;

/* Our addresses on one leg. */
struct media_local {
	unsigned address_index; /* into media_settings.addresses */
	struct addr rtp;        /* an even port; RTCP has the next */
	struct addr floor;      /* unset without a floor port */
};

/* None is called after endpoint_close. Any may be NULL. */
struct endpoint_events {
	/* An address was learnt or a counter passed a mark: keep this in place of the last. */
	void (*checkpoint)(void *owner, const struct endpoint_checkpoint *checkpoint);
	/* It still sent audio after c8 Floor Revokes. Not after it is detached. */
	void (*revoke_ignored)(void *owner);
	/* Once for each endpoint_request_floor, unless it has been detached since. */
	void (*request_result)(void *owner, enum floor_result result);
};

struct endpoint_params {
	int family;                           /* AF_UNSPEC for that of the first address */
	const struct media_local *reopen;     /* NULL, or its addresses from before a crash */
	const struct endpoint_events *events; /* not copied */
	void *owner;
};

/* Endpoints that get their ports together: all of them, or none. */
struct endpoint_request {
	const struct endpoint_params *params;
	size_t count;                /* at least 1 */
	const struct bridge *bridge; /* NULL, or the one on whose thread they begin */
	bool floor_ports; /* each two on one address share a pair: the first has the even port */
	bool emergency;   /* may use the reserve */
	bool may_wait;    /* for the ports of endpoints that are closing */
	bool learn_addresses;
};

/*
 * Binds the ports and fills `endpoints`, which holds no handle after a failure. What arrives waits
 * for the first attach. ENOSPC: out of ports. EMFILE: out of descriptors. EAFNOSUPPORT: no address
 * of that family. To reopen, set `reopen` for all or none: no quota applies, and EADDRINUSE or
 * EADDRNOTAVAIL says that an address cannot be had again. With may_wait, EAGAIN: see
 * media_await_ports.
 */
int endpoint_open(struct endpoint *endpoints[], struct media *media,
		  const struct endpoint_request *request);
const struct media_local *endpoint_local(const struct endpoint *endpoint);
/* For a leg that turns out to have no floor control. Does nothing after the first attach. */
void endpoint_drop_floor_port(struct endpoint *endpoint);

struct attach_params {
	const char *label; /* names it in the call's log lines, as "caller" does; lasts for ever */
	/* The rest counts at an endpoint's first attach only. */
	unsigned number; /* its place in the call, from 0; the SSRCs that we choose depend on it */
	uint32_t restores; /* 0 for a new leg; else how often it has been restored, now too */
	const struct endpoint_checkpoint *checkpoint; /* the last one stored, or NULL */
};

/*
 * Before or after the bridge's start; the endpoint moves to the bridge's thread. Returns 0, ENOMEM,
 * EBUSY if it is attached already, or EINVAL for a key or payload type that cannot be. On a bridge
 * that arbitrates, an endpoint with no floor port, or whose peer has none, only listens.
 */
int endpoint_attach(struct endpoint *endpoint, struct bridge *bridge,
		    const struct attach_params *params, const struct endpoint_config *config);
/* Returns as the attach does. Does nothing to one that is not attached. */
int endpoint_update(struct endpoint *endpoint, const struct endpoint_config *config);
/*
 * The implicit floor request of an upgrade to emergency or imminent peril; update first. Unless
 * the bridge arbitrates, the result is FLOOR_RESULT_DENIED. Returns 0, ENOMEM, or EINVAL if not
 * attached.
 */
int endpoint_request_floor(struct endpoint *endpoint);
/*
 * It gives up the floor and its place in the queue, and keeps its ports, SRTP state and learnt
 * addresses. What arrives until the next attach is discarded. Accepts one that is not attached.
 */
void endpoint_detach(struct endpoint *endpoint);

/* So far, on every bridge that it has been attached to. */
struct endpoint_counts endpoint_counts(const struct endpoint *endpoint);

typedef void endpoint_closed_fn(void *argument, const struct endpoint_counts *counts);

/*
 * Detaches it, stops its media at once and gives up the handle; it cannot fail. `closed` may be
 * NULL, and is called when the ports are free.
 */
void endpoint_close(struct endpoint *endpoint, endpoint_closed_fn *closed, void *argument);

#endif
