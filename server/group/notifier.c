#include "server/group/notifier.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/live/index.h"
#include "db/subscriptions.h"
#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/common/tracing.h"

#define MAX_PACKAGES 4
#define ID_SIZE 25
#define CLIENT_MAX_EXPIRES_S 3600 /* MCOP cannot count to the 4294967295 that it asks for */
#define TICKS_PER_SWEEP 10
#define ABANDONED_AFTER_MS 60000 /* beyond its expiry, by a node that is gone */

struct served_package {
	const struct event_package *package;
	void *owner;
};

struct served_subscription {
	struct table_entry entry;
	struct index_member by_subscriber;
	struct index_member by_topic;
	struct notifier *notifier;
	const struct served_package *served;
	char id[ID_SIZE];
	struct subscription_subject subject; /* owns its texts */
	struct subscription *sip;
	struct db_waiter stored;
	bool awaits_store;
};

struct notifier {
	struct context *context;
	struct served_package packages[MAX_PACKAGES];
	size_t package_count;
	char address[ADDR_TEXT_SIZE]; /* cluster.address, or "" */
	struct table subscriptions;   /* by ID */
	struct table by_subscriber;
	struct table by_topic;
	unsigned ticks_to_sweep;
};

/* The names are part of the store's format. */
static const struct {
	const char *name;
	size_t offset;
} subject_texts[] = {
	{ "subscriber", offsetof(struct subscription_subject, subscriber) },
	{ "device", offsetof(struct subscription_subject, device) },
	{ "resource", offsetof(struct subscription_subject, resource) },
	{ "topic", offsetof(struct subscription_subject, topic) },
	{ "filter", offsetof(struct subscription_subject, filter) },
};

static char **subject_text(struct subscription_subject *subject, size_t index)
{
	return (char **)((char *)subject + subject_texts[index].offset);
}

static struct served_subscription *of_entry(struct table_entry *entry)
{
	return entry ? CONTAINER_OF(entry, struct served_subscription, entry) : NULL;
}

/* From the newest: pass NULL, then the last result, until NULL. */
static struct served_subscription *next_of_subscriber(struct notifier *notifier,
						      const char *mcptt_id,
						      const struct served_subscription *after)
{
	struct index_member *member = after ? index_next(&after->by_subscriber)
					    : index_first(&notifier->by_subscriber, mcptt_id);

	return member ? CONTAINER_OF(member, struct served_subscription, by_subscriber) : NULL;
}

static void served_free(struct served_subscription *subscription)
{
	struct notifier *notifier = subscription->notifier;

	table_remove(&notifier->subscriptions, &subscription->entry);
	index_remove(&notifier->by_subscriber, &subscription->by_subscriber);
	index_remove(&notifier->by_topic, &subscription->by_topic);
	db_sync_cancel(&subscription->stored);
	subscription_free(subscription->sip);
	for (size_t i = 0; i < ARRAY_LEN(subject_texts); i++)
		free(*subject_text(&subscription->subject, i));
	free(subscription);
}

/* NULL when out of memory. */
static struct served_subscription *served_new(struct notifier *notifier, const char *id,
					      const struct served_package *served,
					      struct subscription_subject subject)
{
	struct served_subscription *subscription = calloc(1, sizeof(*subscription));

	if (!subscription || !text_copy(subscription->id, ID_SIZE, id) ||
	    table_add(&notifier->subscriptions, &subscription->entry, subscription->id) != 0) {
		free(subscription);
		return NULL;
	}

	int err = 0;

	subscription->notifier = notifier;
	subscription->served = served;
	for (size_t i = 0; i < ARRAY_LEN(subject_texts) && !err; i++)
		err = text_replace(subject_text(&subscription->subject, i),
				   *subject_text(&subject, i));
	if (!err &&
	    !index_add(&notifier->by_subscriber, &subscription->by_subscriber, subject.subscriber,
		       0) &&
	    !index_add(&notifier->by_topic, &subscription->by_topic, subject.topic, 0))
		return subscription;
	served_free(subscription);
	return NULL;
}

static void add_identity(const struct context *context, struct content *content)
{
	char escaped[3 * URI_SIZE];

	content_headerf(content, "P-Asserted-Identity", "<%s>",
			uri_escape(escaped, context->config.service_uri));
}

static bool is_traced(const struct served_subscription *subscription)
{
	return tracing_is_on(subscription->notifier->context, subscription->subject.subscriber);
}

static bool has_device(struct db *db, const struct subscription_subject *subject)
{
	const struct db_binding *each = NULL;

	do
		each = db_binding_of_user(db, subject->subscriber, each);
	while (each && strcmp(db_binding_device(each), subject->device) != 0);
	return each != NULL;
}

static const char *describe(void *owner, struct notification *notification)
{
	struct served_subscription *subscription = owner;
	const struct subscription_subject *subject = &subscription->subject;
	const struct served_package *served = subscription->served;
	struct context *context = subscription->notifier->context;

	subscription_trace(subscription->sip, is_traced(subscription) ? subject->subscriber : NULL);
	add_identity(context, &notification->content);
	if (*subject->device && !db_binding_of_user(context->db, subject->subscriber, NULL))
		return "rejected";
	/* It has logged off, unless another node has given it a new key: then it subscribes anew.
	 */
	if (*subject->device && !has_device(context->db, subject))
		return "deactivated";
	return served->package->describe(served->owner, subject, notification);
}

/* One that is not stored is served all the same, and does not outlive the process. */
static void save(void *owner)
{
	struct served_subscription *subscription = owner;
	struct notifier *notifier = subscription->notifier;
	struct buf state = { 0 };

	if (subscription_is_ending(subscription->sip)) {
		db_subscription_delete(notifier->context->db, subscription->id);
		return;
	}
	pairs_add(&state, "package", subscription->served->package->event);
	for (size_t i = 0; i < ARRAY_LEN(subject_texts); i++)
		pairs_add(&state, subject_texts[i].name, *subject_text(&subscription->subject, i));
	subscription_save(subscription->sip, &state);
	if (!state.failed)
		db_subscription_put(
			notifier->context->db,
			&(struct db_subscription){ subscription->id,
						   notifier->address,
						   subscription_expires_ms(subscription->sip),
						   { state.data, state.len } });
	buf_free(&state);
}

static void log_subscription(const struct served_subscription *subscription, const char *end_reason)
{
	log_event_for(is_traced(subscription), LEVEL_DEBUG,
		      end_reason ? "subscription_ended" : "subscribed",
		      LOG_TEXT("user", subscription->subject.subscriber),
		      LOG_TEXT("package", subscription->served->package->event),
		      LOG_TEXT("resource", subscription->subject.resource),
		      LOG_TEXT("reason", end_reason));
}

static void on_ended(void *owner, const char *reason)
{
	struct served_subscription *subscription = owner;

	log_subscription(subscription, reason);
	db_subscription_delete(subscription->notifier->context->db, subscription->id);
	served_free(subscription);
}

static const struct subscription_handler handler = { describe, save, on_ended };

static bool is_standby(const struct notifier *notifier)
{
	return db_role(notifier->context->db) == DB_ROLE_STANDBY;
}

static void on_stored(struct db_waiter *waiter, int err UNUSED)
{
	struct served_subscription *subscription =
		CONTAINER_OF(waiter, struct served_subscription, stored);
	struct content content = { 0 };

	subscription->awaits_store = false;
	/* The calls have gone with the address, and the subscription goes on where they are. */
	if (is_standby(subscription->notifier))
		return;
	add_identity(subscription->notifier->context, &content);
	subscription_answer(subscription->sip, &content);
	subscription_update(subscription->sip);
	content_free(&content);
}

static void update_when_stored(struct served_subscription *subscription)
{
	if (!subscription->awaits_store)
		db_sync(subscription->notifier->context->db, &subscription->stored, on_stored);
	subscription->awaits_store = true;
}

static void save_and_update(struct served_subscription *subscription)
{
	save(subscription);
	subscription->awaits_store = false;
	update_when_stored(subscription);
}

static const struct served_package *find_package(const struct notifier *notifier, const char *event)
{
	for (size_t i = 0; event && i < notifier->package_count; i++) {
		if (strcasecmp(notifier->packages[i].package->event, event) == 0)
			return &notifier->packages[i];
	}
	return NULL;
}

/* A client that restarts leaves its subscription behind, so the oldest gives way. */
static struct refusal make_room(struct notifier *notifier, const struct served_package *served,
				const struct subscription_subject *subject)
{
	size_t alike = 0;

	if (table_count(&notifier->subscriptions) >= MAX_SUBSCRIPTIONS)
		return REFUSAL(503, WARNING_NONE, "the server has too many subscriptions");
	if (index_count(&notifier->by_subscriber, subject->subscriber) >= MAX_SUBSCRIPTIONS_OF_USER)
		return REFUSAL(403, WARNING_NONE, "the user has too many subscriptions");
	for (struct served_subscription *each = NULL;
	     (each = next_of_subscriber(notifier, subject->subscriber, each)) != NULL;) {
		if (each->served == served && !subscription_is_ending(each->sip) &&
		    strcmp(each->subject.resource, subject->resource) == 0 &&
		    ++alike >= MAX_SUBSCRIPTIONS_TO_RESOURCE)
			subscription_end(each->sip, "rejected");
	}
	return NO_REFUSAL;
}

/* Takes over the request unless it returns a refusal. */
static struct refusal subscribe(struct notifier *notifier, const struct served_package *served,
				const struct requester *requester)
{
	const struct db_binding *binding = requester->binding;
	char filter[URI_SIZE] = "";
	struct subscription_subject subject = { requester->mcptt_id,
						binding ? db_binding_device(binding) : "",
						requester->resource, requester->resource, filter };
	struct refusal refusal =
		served->package->authorise(served->owner, requester, &subject, filter);
	char id[ID_SIZE];
	char service[URI_SIZE];
	char contact_user[3 * URI_SIZE];

	if (refusal.status)
		return refusal;
	if (!message_accepts(requester->message, served->package->type))
		return REFUSAL(406, WARNING_NONE, "Accept lacks the type of the event package");
	if (is_standby(notifier))
		return REFUSAL_BUSY("this node is a standby");
	if ((refusal = make_room(notifier, served, &subject)).status)
		return refusal;
	random_token(id, sizeof(id));
	uri_escape(contact_user, uri_user(service, notifier->context->config.service_uri));

	struct served_subscription *subscription = served_new(notifier, id, served, subject);
	struct subscription_params params = { *contact_user ? contact_user : "mcptt",
					      binding ? CLIENT_MAX_EXPIRES_S : UINT32_MAX, &handler,
					      subscription };

	if (!subscription)
		return REFUSAL_NO_MEMORY;
	if (subscription_accept(&subscription->sip, requester->request, &params) != 0) {
		served_free(subscription);
		return NO_REFUSAL;
	}
	log_subscription(subscription, NULL);
	save_and_update(subscription);
	return NO_REFUSAL;
}

static void refuse_event(const struct notifier *notifier, struct request *request)
{
	struct content content = { 0 };

	for (size_t i = 0; i < notifier->package_count; i++)
		content_header(&content, "Allow-Events", notifier->packages[i].package->event);
	request_refuse(request, 489, NULL, &content, "no service takes this event");
	content_free(&content);
}

/* One of a package or a format that this release does not know is left to expire. */
static void adopt(struct notifier *notifier, const struct db_subscription *stored)
{
	const struct served_package *served =
		find_package(notifier, pairs_get(stored->state, "package"));
	struct subscription_subject subject = { 0 };

	for (size_t i = 0; i < ARRAY_LEN(subject_texts); i++) {
		*subject_text(&subject, i) =
			(char *)pairs_get(stored->state, subject_texts[i].name);
		if (!*subject_text(&subject, i))
			return;
	}

	struct served_subscription *subscription =
		served ? served_new(notifier, stored->id, served, subject) : NULL;

	if (!subscription)
		return;
	if (subscription_restore(&subscription->sip, notifier->context->stack, stored->state,
				 &handler, subscription) != 0) {
		served_free(subscription);
		return;
	}
	save_and_update(subscription);
}

/* Takes up the stored subscriptions of our address, which may reach us late from Redis. */
static void sweep(struct notifier *notifier)
{
	struct db *db = notifier->context->db;
	const struct db_subscription *next = db_subscription_next(db, NULL);
	int64_t abandoned_ms = clock_wall_ms() - ABANDONED_AFTER_MS;

	notifier->ticks_to_sweep = TICKS_PER_SWEEP;
	for (const struct db_subscription *stored; (stored = next) != NULL;) {
		next = db_subscription_next(db, stored);
		if (table_find(&notifier->subscriptions, stored->id))
			continue;
		if (stored->expires_ms < abandoned_ms)
			db_subscription_delete(db, stored->id);
		else if (strcmp(stored->address, notifier->address) == 0)
			adopt(notifier, stored);
	}
}

static void forget_all(struct notifier *notifier)
{
	for (struct table_entry *entry; (entry = table_first(&notifier->subscriptions)) != NULL;)
		served_free(of_entry(entry));
}

/* A subscription to a call that has not been adopted yet would be ended. */
static void follow_address(struct notifier *notifier)
{
	if (is_standby(notifier))
		forget_all(notifier);
	if (db_role(notifier->context->db) != DB_ROLE_ACTIVE)
		notifier->ticks_to_sweep = 0;
	else if (!notifier->ticks_to_sweep)
		sweep(notifier);
}

void notifier_tick(struct notifier *notifier)
{
	notifier->ticks_to_sweep -= notifier->ticks_to_sweep > 0;
	follow_address(notifier);
}

void notifier_take_subscribe(struct notifier *notifier, struct request *request)
{
	const struct message *message = request_message(request);
	const struct served_package *served = find_package(notifier, message_event(message));
	struct served_subscription *refreshed;
	struct requester requester;

	follow_address(notifier);
	if (!served) {
		refuse_event(notifier, request);
	} else if (message_is_in_dialog(message)) {
		if ((refreshed = subscription_take_refresh(request)) != NULL)
			save_and_update(refreshed);
	} else if (requester_identify(&requester, notifier->context, request)) {
		struct refusal refusal = subscribe(notifier, served, &requester);

		if (refusal.status)
			refusal_send(refusal, &notifier->context->config, request);
		bodies_free(&requester.bodies);
	}
}

void notifier_changed(struct notifier *notifier, const char *topic)
{
	for (struct index_member *each = index_first(&notifier->by_topic, topic); each;
	     each = index_next(each))
		update_when_stored(CONTAINER_OF(each, struct served_subscription, by_topic));
}

void notifier_subscriber_changed(struct notifier *notifier, const char *mcptt_id)
{
	for (struct served_subscription *each = NULL;
	     (each = next_of_subscriber(notifier, mcptt_id, each)) != NULL;)
		update_when_stored(each);
}

void notifier_all_changed(struct notifier *notifier)
{
	for (struct table_entry *each = table_first(&notifier->subscriptions); each;
	     each = table_next(each))
		update_when_stored(of_entry(each));
}

void notifier_follow_device(struct notifier *notifier, const char *mcptt_id, const struct hop *from,
			    const struct hop *to)
{
	for (struct served_subscription *each = NULL;
	     (each = next_of_subscriber(notifier, mcptt_id, each)) != NULL;)
		subscription_move_flow(each->sip, from, to);
}

void notifier_rename_device(struct notifier *notifier, const char *mcptt_id, const char *from,
			    const char *to)
{
	for (struct served_subscription *each = NULL;
	     (each = next_of_subscriber(notifier, mcptt_id, each)) != NULL;) {
		if (strcmp(each->subject.device, from) == 0 &&
		    text_replace((char **)&each->subject.device, to) == 0)
			save(each);
	}
}

size_t notifier_count(const struct notifier *notifier)
{
	return table_count(&notifier->subscriptions);
}

void notifier_add_package(struct notifier *notifier, const struct event_package *package,
			  void *owner)
{
	assert(notifier->package_count < MAX_PACKAGES);
	notifier->packages[notifier->package_count++] = (struct served_package){ package, owner };
}

int notifier_new(struct notifier **notifierp, struct context *context)
{
	struct notifier *notifier = calloc(1, sizeof(*notifier));

	if (!notifier)
		return ENOMEM;
	notifier->context = context;
	if (config_has_cluster(&context->config))
		addr_format(&context->config.cluster.address, notifier->address);
	*notifierp = notifier;
	return 0;
}

void notifier_free(struct notifier *notifier)
{
	if (notifier)
		forget_all(notifier);
	free(notifier);
}
