/*
 * What a media thread tells the SIP thread unasked. The handles in it are opaque to the sender.
 * Private to floor/media.
 */
#ifndef FLOOR_MEDIA_EVENT_H
#define FLOOR_MEDIA_EVENT_H

#include "floor/media/checkpoint.h"
#include "lib/base/mailbox.h"

struct relay_bridge;
struct relay_endpoint;

enum media_event_kind {
	MEDIA_EVENT_INACTIVE,
	MEDIA_EVENT_REVOKE_IGNORED,
	MEDIA_EVENT_CHECKPOINTS
};

/* The receiver frees it. */
struct media_event {
	struct mailbox_message message;
	enum media_event_kind kind;
	struct bridge *bridge;
	struct endpoint *endpoint; /* that ignored the revoke */
	size_t checkpoint_count;
	struct checkpoint_entry {
		struct endpoint *endpoint;
		struct endpoint_checkpoint checkpoint;
	} checkpoints[];
};

/* These two recur while their cause lasts, so one may be lost for want of memory. */
void event_send_inactive(const struct relay_bridge *bridge);
void event_send_revoke_ignored(const struct relay_endpoint *endpoint);
/*
 * Of at most `limit` endpoints whose checkpoint is due, in rotation. False if some are left, as
 * when out of memory.
 */
bool event_send_checkpoints(struct relay_bridge *bridge, size_t limit);

#endif
