/*
 * Serves SUBSCRIBE for any event package (RFC 6665): it limits and stores the subscriptions, and
 * takes them up after a restart or a takeover. A package says who may subscribe and what the state
 * is.
 */
#ifndef SERVER_GROUP_NOTIFIER_H
#define SERVER_GROUP_NOTIFIER_H

#include "lib/sip/subscription.h"
#include "server/group/requester.h"

#define MAX_SUBSCRIPTIONS 250000
#define MAX_SUBSCRIPTIONS_OF_USER 2000
#define MAX_SUBSCRIPTIONS_TO_RESOURCE 16 /* of one user; a further one ends the oldest */

struct notifier;

/* What a subscription is about. All of it is stored, and none of it is NULL. */
struct subscription_subject {
	const char *subscriber;
	const char *device; /* db_binding_device; "" for a partner's user */
	const char *resource;
	const char *topic;  /* for notifier_changed */
	const char *filter; /* the package's own */
};

struct event_package {
	const char *event;
	const char *type; /* of its bodies, which the subscriber must accept */
	/*
	 * Decides on an initial SUBSCRIBE. The resource and the topic come as requester->resource,
	 * and what it puts in their place is copied. The subject's filter is `filter`, at first "".
	 */
	struct refusal (*authorise)(void *owner, const struct requester *requester,
				    struct subscription_subject *subject, char filter[URI_SIZE]);
	/* As in struct subscription_handler. */
	const char *(*describe)(void *owner, const struct subscription_subject *subject,
				struct notification *notification);
};

int notifier_new(struct notifier **notifierp, struct context *context);
/* Sends nothing: the subscriptions stay in the store. Takes NULL. */
void notifier_free(struct notifier *notifier);
/* Before the first tick. */
void notifier_add_package(struct notifier *notifier, const struct event_package *package,
			  void *owner);

void notifier_take_subscribe(struct notifier *notifier, struct request *request);
/* About once a second, once the calls have been restored. */
void notifier_tick(struct notifier *notifier);

/* Each has some subscriptions described again, once the store has the changes made so far. */
void notifier_changed(struct notifier *notifier, const char *topic);
void notifier_subscriber_changed(struct notifier *notifier, const char *mcptt_id);
void notifier_all_changed(struct notifier *notifier);

/* As in struct device_watcher. */
void notifier_follow_device(struct notifier *notifier, const char *mcptt_id, const struct hop *from,
			    const struct hop *to);

/* db_binding_device of a binding is about to change. */
void notifier_rename_device(struct notifier *notifier, const char *mcptt_id, const char *from,
			    const char *to);

/* Of this node. */
size_t notifier_count(const struct notifier *notifier);

#endif
