/* What the files of server/alert share. */
#ifndef SERVER_ALERT_INTERNAL_H
#define SERVER_ALERT_INTERNAL_H

#include "server/alert/alerts.h"
#include "server/sip/outbound.h"

struct alerts {
	struct context *context;
	struct alerts_handler handler;
	struct alert_stats stats;
	struct outbound_set single;           /* notify.c: what is no part of a fan-out */
	struct table queues;                  /* notify.c: by group ID */
	LIST_HEAD(, pending_message) pending; /* alert_message.c */
};

/* notify.c: our MESSAGEs (TS 24.379 6.3.3.1.11, 6.3.3.1.12) */

struct outgoing_message {
	const struct mcptt_info *info;   /* its mcptt-request-uri names the recipient */
	const struct part *location;     /* or NULL */
	const struct db_binding *device; /* NULL: to the recipient's partner system */
	void (*done)(void *arg, const struct message *response); /* as in outbound.h, or NULL */
	void *arg;
};

/* False if it could not be sent. */
bool notify(struct alerts *alerts, const struct outgoing_message *outgoing);
/* A `done` that counts the result; `arg` is the struct alerts. */
void notify_count_result(void *arg, const struct message *response);
/* To whoever the change's alert was for, outside our groups, if they can be reached. */
void notify_target(struct alerts *alerts, const struct emergency_change *change);
/* To all affiliated members but the requester, a few at a time, in the order of the changes. */
void notify_group(struct alerts *alerts, const struct emergency_change *change, bool skips_call);
void notify_stop(struct alerts *alerts);

/* alert_message.c */

/* A MESSAGE that has been admitted, and whose sender is known. */
struct incoming_message {
	struct request *request; /* NULL once it is answered, or somebody has taken it over */
	const struct message *message;
	struct bodies bodies;
	const struct db_binding *binding; /* NULL for a partner's */
	struct db_user profile;           /* with a binding */
};

/* It raises or cancels. */
struct refusal alert_message_take_request(struct alerts *alerts, struct incoming_message *incoming);
/* A partner's controlling function tells our user of that, or sends the receipt. */
struct refusal alert_message_take_notification(struct alerts *alerts,
					       struct incoming_message *incoming);
void alert_messages_drop(struct alerts *alerts);

#endif
