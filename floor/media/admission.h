/*
 * Whether there is room for a bridge or for endpoints, and which ports those get. SIP thread.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_ADMISSION_H
#define FLOOR_MEDIA_ADMISSION_H

#include "floor/media/endpoint.h"
#include "floor/media/ports.h"

/* How much of something there is, and how much of that only an emergency may have. */
struct quota {
	unsigned total;
	unsigned reserved;
};

struct admission {
	struct ports ports;
	struct quota bridge_quota;
	struct quota pair_quota; /* for each address */
	struct descriptor_budget *descriptors;
	unsigned bridges;
	uint64_t closes_begun, closes_ended; /* of endpoints */
	TAILQ_HEAD(, media_waiter) waiters;
};

/* One endpoint's ports. */
struct port_binding {
	struct media_local local;
	int fds[MEDIA_CHANNELS]; /* -1 for none */
};

/* Start from zero. On failure too, admission_destroy cleans up. */
int admission_init(struct admission *admission, const struct media_settings *settings);
void admission_destroy(struct admission *admission);
unsigned admission_capacity(const struct admission *admission);

/* False if there is no place. */
bool admission_add_bridge(struct admission *admission, bool emergency, bool restored);
void admission_remove_bridge(struct admission *admission);

/* Fills a binding for each endpoint of the request, or fails as endpoint_open does. */
int admission_bind(struct admission *admission, const struct endpoint_request *request,
		   struct port_binding bindings[]);
/* Closes the channel's socket, if it has one, and frees its port. */
void admission_unbind(struct admission *admission, struct port_binding *binding,
		      enum media_channel kind);

/* A media thread has been told to close an endpoint's sockets; and then, it has done so. */
void admission_begin_close(struct admission *admission);
void admission_end_close(struct admission *admission, const struct media_local *local);

void admission_wait(struct admission *admission, struct media_waiter *waiter);
void admission_stop_waiting(struct admission *admission, struct media_waiter *waiter);

#endif
