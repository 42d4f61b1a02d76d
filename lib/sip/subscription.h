/*
 * The notifier's side of one subscription (RFC 6665 4.2): its dialog, its lifetime, and its NOTIFY
 * requests, which go one at a time and carry the whole state. It can be written down and taken up
 * by another process.
 */
#ifndef LIB_SIP_SUBSCRIPTION_H
#define LIB_SIP_SUBSCRIPTION_H

#include "lib/base/pairs.h"
#include "lib/sip/stack.h"

struct subscription;

struct notification {
	struct content content;
	uint64_t digest;  /* of the state: a NOTIFY that would repeat the last is not sent */
	int64_t sequence; /* the owner's own. It comes as the last NOTIFY left it, at first as 0 */
};

/* Each is called from the event loop. */
struct subscription_handler {
	/* Fills in a NOTIFY. Returns NULL, or a constant reason (4.1.3) to end the subscription. */
	const char *(*describe)(void *owner, struct notification *notification);
	/* What subscription_save writes has changed. */
	void (*changed)(void *owner);
	/* The owner must free it. The reason is for the log. */
	void (*ended)(void *owner, const char *reason);
};

struct subscription_params {
	const char *contact_user; /* the user part of our Contact */
	uint32_t max_expires_s;   /* what a longer request is granted */
	const struct subscription_handler *handler;
	void *owner;
};

/* Takes over an initial SUBSCRIBE, also on failure. It then waits for subscription_answer. */
int subscription_accept(struct subscription **subscriptionp, struct request *subscribe,
			const struct subscription_params *params);
/*
 * Takes over a SUBSCRIBE within a dialog. Returns the owner of the subscription, where it waits for
 * subscription_answer, or NULL if it has been refused.
 */
void *subscription_take_refresh(struct request *subscribe);
/* Sends 200 to the SUBSCRIBE that waits, if any, and then a NOTIFY. */
void subscription_answer(struct subscription *subscription, const struct content *content);

/* The state may have changed. */
void subscription_update(struct subscription *subscription);
/* Sends a last NOTIFY with this constant reason. */
void subscription_end(struct subscription *subscription, const char *reason);
bool subscription_is_ending(const struct subscription *subscription);
/* Sends no NOTIFY. Takes NULL. */
void subscription_free(struct subscription *subscription);

/* Wall-clock milliseconds. */
int64_t subscription_expires_ms(const struct subscription *subscription);
/* As dialog_move_flow and dialog_trace. */
void subscription_move_flow(struct subscription *subscription, const struct hop *from,
			    const struct hop *to);
void subscription_trace(struct subscription *subscription, const char *label);

void subscription_save(const struct subscription *subscription, struct buf *out);
/* Returns 0, ENOMEM or EINVAL. Save it again before it sends anything. */
int subscription_restore(struct subscription **subscriptionp, struct stack *stack,
			 struct pairs saved, const struct subscription_handler *handler,
			 void *owner);

#endif
