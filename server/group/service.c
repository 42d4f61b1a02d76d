#include "server/group/service.h"

#include <errno.h>
#include <stdlib.h>

#include "server/group/partner_groups.h"
#include "server/group/presence.h"
#include "server/group/publish.h"
#include "server/group/tracker.h"

struct group_service {
	struct context *context;
	struct affiliation_handler handler;
	struct notifier *notifier;
	struct partner_groups *partner_groups;
	struct tracker *tracker;
	struct publish_answers answers;
};

static void on_affiliated(void *owner, const struct affiliation_event *event)
{
	const struct affiliation_handler *handler = &((struct group_service *)owner)->handler;

	if (handler->affiliated)
		handler->affiliated(handler->owner, event);
}

static void on_deaffiliated(void *owner, const struct affiliation_event *event)
{
	struct group_service *service = owner;

	notifier_changed(service->notifier, event->group_id);
	if (service->handler.deaffiliated)
		service->handler.deaffiliated(service->handler.owner, event);
}

static void on_reviewed(void *owner, const char *mcptt_id, const struct text_list *groups,
			bool is_local)
{
	struct group_service *service = owner;

	if (is_local)
		partner_groups_follow_user(service->partner_groups, mcptt_id, groups);
	notifier_changed(service->notifier, mcptt_id);
	notifier_subscriber_changed(service->notifier, mcptt_id);
	for (size_t i = 0; i < groups->count; i++)
		notifier_changed(service->notifier, groups->items[i]);
}

static void on_renamed(void *owner, const char *mcptt_id, const char *from, const char *to)
{
	notifier_rename_device(((struct group_service *)owner)->notifier, mcptt_id, from, to);
}

int group_service_new(struct group_service **servicep, struct context *context,
		      struct affiliation_handler handler)
{
	struct group_service *service = malloc(sizeof(*service));
	struct tracker_handler ours = { on_reviewed,
					on_renamed,
					{ on_affiliated, on_deaffiliated, service } };

	if (!service)
		return ENOMEM;
	*service = (struct group_service){ .context = context, .handler = handler };
	if (notifier_new(&service->notifier, context) != 0 ||
	    partner_groups_new(&service->partner_groups, context) != 0 ||
	    tracker_new(&service->tracker, context, &ours) != 0) {
		group_service_free(service);
		return ENOMEM;
	}
	notifier_add_package(service->notifier, &presence_package, context);
	*servicep = service;
	return 0;
}

void group_service_free(struct group_service *service)
{
	if (!service)
		return;
	publish_flush(&service->answers);
	tracker_free(service->tracker);
	partner_groups_free(service->partner_groups);
	notifier_free(service->notifier);
	free(service);
}

struct notifier *group_service_notifier(const struct group_service *service)
{
	return service->notifier;
}

void group_service_take_publish(struct group_service *service, struct request *request)
{
	publish_take(&service->answers, service->context, request);
}

void group_service_take_notify(struct group_service *service, struct request *request)
{
	partner_groups_take_notify(service->partner_groups, request);
}

void group_service_tick(struct group_service *service)
{
	notifier_tick(service->notifier);
	partner_groups_tick(service->partner_groups);
}

void group_service_review(struct group_service *service)
{
	tracker_review_all(service->tracker);
	notifier_all_changed(service->notifier);
}

int group_service_list_users(const struct group_service *service, const char *id,
			     struct text_list *users)
{
	return tracker_list_users(service->tracker, id, users);
}

size_t group_service_affiliation_count(const struct group_service *service)
{
	return tracker_count(service->tracker);
}
