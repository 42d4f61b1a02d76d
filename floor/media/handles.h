/*
 * The media plane, an endpoint and a bridge as the SIP thread sees them. Commands keep their order
 * and the one that closes is the last, so a handle lasts until that is done and no message that
 * names it outlives it. Private to floor/media.
 */
#ifndef FLOOR_MEDIA_HANDLES_H
#define FLOOR_MEDIA_HANDLES_H

#include "floor/media/admission.h"
#include "floor/media/bridge.h"
#include "floor/media/command.h"
#include "floor/media/thread_handle.h"

/* One media thread, and what the SIP thread keeps about it. */
struct thread_slot {
	struct thread_handle handle;
	unsigned bridges;
};

/* Written by command_queue.c. */
struct command_queue {
	struct media_command *first, *last; /* not sent yet */
	unsigned open_batches;
};

struct media {
	struct admission admission;
	struct srtcp_table *srtcp_table;
	struct thread_slot *threads;
	unsigned thread_count;
	struct command_queue queue;
	LIST_HEAD(, endpoint) closing; /* closed, but their ports are not back yet */
};

struct endpoint {
	struct media *media; /* NULL if that was freed while this was closing */
	struct port_binding binding;
	bool learns_addresses;
	const struct endpoint_events *events;
	void *owner;

	struct bridge *bridge;       /* NULL while it is detached */
	LIST_ENTRY(endpoint) link;   /* in the bridge's list, or in the closing one */
	struct media_thread *thread; /* opaque; that of its latest command */

	/* From the first attach on. */
	struct relay_endpoint *relay; /* opaque */
	struct endpoint_shared *shared;
	bool restored;
	bool has_protection;
	struct stream_checkpoint received; /* from before a crash */

	/* Allocated ahead, since neither may fail. */
	struct media_command *detach, *close;
	const struct media_command *last_detach; /* until it is done; only compared */

	bool closed;
	endpoint_closed_fn *on_closed;
	void *on_closed_argument;
};

struct bridge {
	struct media *media;
	struct thread_slot *slot;
	struct relay_bridge *relay; /* opaque */
	struct bridge_shared *shared;
	char log_id[MEDIA_LOG_ID_SIZE];
	const struct bridge_events *events;
	void *owner;

	LIST_HEAD(, endpoint) endpoints;
	bool started;

	struct media_command *close; /* allocated ahead */
	bool closed;
	bridge_closed_fn *on_closed;
	void *on_closed_argument;
};

#endif
