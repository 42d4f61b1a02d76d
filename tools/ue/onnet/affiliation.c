#include "tools/ue/onnet/affiliation.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <sofia-sip/sip.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "tools/ue/base/event.h"
#include "tools/ue/onnet/body.h"
#include "tools/ue/onnet/refusal.h"

/* Not every server repeats the p-id, or notifies a list that has stayed the same. */
#define NOTIFY_WAIT_IN_T1 8

/* A NOTIFY just leaves out a group that was refused. */
static const struct call_end left_out = {
	.reason = "there is no such group, you are not a member, or you have too many groups"
};

static struct ue_group **find_link(struct ue_group **link, const char *id)
{
	while (*link && strcmp((*link)->id, id) != 0)
		link = &(*link)->next;
	return link;
}

const struct ue_group *ue_affiliation_find(const struct ue_affiliation *affiliation,
					   const char *group_id)
{
	struct ue_group *first = affiliation->groups;

	return *find_link(&first, group_id);
}

/* NULL without memory. */
static struct ue_group *find_or_add(struct ue_affiliation *affiliation, const char *id)
{
	struct ue_group **link = find_link(&affiliation->groups, id);

	if (!*link && (*link = calloc(1, sizeof(**link))) != NULL)
		text_copy((*link)->id, sizeof((*link)->id), id);
	return *link;
}

static void remove_unused(struct ue_affiliation *affiliation)
{
	for (struct ue_group **link = &affiliation->groups; *link;) {
		struct ue_group *group = *link;

		if (group->status == PIDF_NO_STATUS && group->change == CHANGE_NONE) {
			*link = group->next;
			free(group);
		} else {
			link = &group->next;
		}
	}
}

static bool is_listed(const struct ue_group *group)
{
	return group->status == PIDF_AFFILIATED || group->status == PIDF_AFFILIATING;
}

static bool is_wanted(const struct ue_group *group)
{
	return group->change == CHANGE_NONE ? is_listed(group) : group->change == CHANGE_AFFILIATE;
}

static void show_failure(const struct ue_group *group, const struct call_end *failure)
{
	event_emit(EVENT_AFFILIATION_FAILED, LOG_TEXT("group", group->id),
		   LOG_BOOL("cancel", group->change == CHANGE_DEAFFILIATE),
		   REFUSAL_FIELDS(failure));
}

/* Ends the changes that were published. Without `failure`, the server has taken the PUBLISH. */
static void settle(struct ue_affiliation *affiliation, const struct call_end *failure)
{
	static const struct call_end kept = { .reason = "the server keeps you in the group" };

	affiliation->p_id[0] = '\0';
	timer_stop(&affiliation->notify_timer);
	for (struct ue_group *group = affiliation->groups; group; group = group->next) {
		if (!group->is_published)
			continue;
		if (is_wanted(group) != is_listed(group))
			show_failure(group, failure            ? failure
					    : is_listed(group) ? &kept
							       : &left_out);
		group->change = CHANGE_NONE;
		group->is_published = false;
	}
	remove_unused(affiliation);
	affiliation->settled(affiliation);
}

static void mark_published(struct ue_affiliation *affiliation)
{
	affiliation->must_publish = false;
	for (struct ue_group *group = affiliation->groups; group; group = group->next)
		group->is_published = group->change != CHANGE_NONE;
}

/* Returns the number of groups. */
static size_t write_list(const struct ue_affiliation *affiliation, struct buf *out)
{
	size_t count = 0;

	pidf_begin(out, affiliation->agent->handset->options->id);
	pidf_begin_tuple(out, affiliation->agent->client_id);
	for (const struct ue_group *group = affiliation->groups; group; group = group->next) {
		if (is_wanted(group)) {
			pidf_add_group(out, group->id, PIDF_NO_STATUS);
			count++;
		}
	}
	pidf_end_tuple(out);
	pidf_end(out, affiliation->p_id);
	return count;
}

static void publish(struct ue_affiliation *affiliation)
{
	struct agent *agent = affiliation->agent;
	struct mcptt_info info = { 0 };
	struct content content = { 0 };
	struct buf list = { 0 };

	mark_published(affiliation);
	affiliation->has_published = true;
	random_token(affiliation->p_id, sizeof(affiliation->p_id));
	content_header(&content, "Event", "presence");
	content_headerf(&content, "Expires", "%u", write_list(affiliation, &list) ? UINT32_MAX : 0);
	content_header(&content, "SIP-If-Match", affiliation->etag[0] ? affiliation->etag : NULL);
	text_copy(info.request_uri, sizeof(info.request_uri), agent->handset->options->id);
	text_copy(info.client_id, sizeof(info.client_id), agent->client_id);
	body_write_info(&content, &info, TYPE_PIDF, &list);
	if (agent_send_to_service(agent, &affiliation->publishing, "PUBLISH", &content) != 0)
		settle(affiliation, &(struct call_end){ .reason = CANNOT_SEND });
}

static bool server_agrees(const struct ue_affiliation *affiliation)
{
	for (const struct ue_group *group = affiliation->groups; group; group = group->next) {
		if (group->is_published && is_wanted(group) != is_listed(group))
			return false;
	}
	return true;
}

/* One PUBLISH at a time, and none before the server has said what the list is. */
static void advance(struct ue_affiliation *affiliation)
{
	if (standalone_is_busy(&affiliation->publishing))
		return;
	if (affiliation->p_id[0] && server_agrees(affiliation))
		settle(affiliation, NULL);
	if (affiliation->must_publish && !affiliation->p_id[0] &&
	    affiliation->subscriber.state == SUBSCRIBER_ACTIVE)
		publish(affiliation);
}

static void on_accepted(struct ue_affiliation *affiliation, const struct message *response)
{
	const struct settings *settings = &affiliation->agent->handset->options->settings;
	const sip_etag_t *etag = response->sip->sip_etag;
	uint32_t expires_s = UINT32_MAX;

	message_expires(response, &expires_s);
	text_copy(affiliation->etag, sizeof(affiliation->etag),
		  etag && expires_s ? etag->g_string : NULL);
	timer_stop(&affiliation->refresh_timer);
	if (expires_s > 0 && expires_s < UINT32_MAX)
		timer_start(&affiliation->refresh_timer, (int64_t)expires_s * 1000 / 2);
	if (affiliation->p_id[0])
		timer_start(&affiliation->notify_timer, NOTIFY_WAIT_IN_T1 * settings->sip_t1_ms);
}

static void on_published(struct standalone *request, const struct message *response)
{
	struct ue_affiliation *affiliation =
		CONTAINER_OF(request, struct ue_affiliation, publishing);
	int status = message_status(response);
	char text[REFUSAL_TEXT_SIZE];

	if (status < 200)
		return;
	if (status < 300) {
		on_accepted(affiliation, response);
	} else if (status == 412 && affiliation->etag[0]) {
		affiliation->etag[0] = '\0';
		publish(affiliation);
	} else {
		struct call_end refusal = refusal_read(affiliation->agent, response, text);

		settle(affiliation, &refusal);
	}
	advance(affiliation);
}

static void on_notify_overdue(struct timer *timer)
{
	struct ue_affiliation *affiliation =
		CONTAINER_OF(timer, struct ue_affiliation, notify_timer);

	settle(affiliation, NULL);
	advance(affiliation);
}

static void on_refresh_due(struct timer *timer)
{
	struct ue_affiliation *affiliation =
		CONTAINER_OF(timer, struct ue_affiliation, refresh_timer);

	affiliation->must_publish = true;
	advance(affiliation);
}

/* For the user, a group that is being left has gone. */
static enum pidf_status status_in(const struct pidf *pidf, const char *group_id)
{
	for (size_t i = 0; i < pidf->count; i++) {
		const struct pidf_affiliation *each = &pidf->affiliations[i];

		if (strcmp(each->group, group_id) == 0 && each->status != PIDF_DEAFFILIATING)
			return each->status == PIDF_NO_STATUS ? PIDF_AFFILIATED : each->status;
	}
	return PIDF_NO_STATUS;
}

static void set_status(struct ue_group *group, enum pidf_status status)
{
	enum pidf_status before = group->status;

	group->status = status;
	if (status == before || status == PIDF_AFFILIATING)
		return;
	if (status == PIDF_AFFILIATED)
		event_emit(EVENT_AFFILIATED, LOG_TEXT("group", group->id));
	else if (before == PIDF_AFFILIATED || group->change == CHANGE_DEAFFILIATE)
		event_emit(EVENT_DEAFFILIATED, LOG_TEXT("group", group->id));
	else if (group->change == CHANGE_NONE)
		show_failure(group, &left_out);
}

static void restore_list(struct ue_affiliation *affiliation)
{
	affiliation->must_restore = false;
	affiliation->must_publish = true;
	for (struct ue_group *group = affiliation->groups; group; group = group->next) {
		if (is_wanted(group))
			group->change = CHANGE_AFFILIATE;
	}
}

static void on_notified(struct subscriber *subscriber, const struct pidf *status)
{
	struct ue_affiliation *affiliation =
		CONTAINER_OF(subscriber, struct ue_affiliation, subscriber);

	if (affiliation->must_restore)
		restore_list(affiliation);
	for (size_t i = 0; i < status->count; i++) {
		if (status->affiliations[i].group[0])
			find_or_add(affiliation, status->affiliations[i].group);
	}
	for (struct ue_group *group = affiliation->groups; group; group = group->next)
		set_status(group, status_in(status, group->id));
	remove_unused(affiliation);
	if (affiliation->p_id[0] && strcmp(status->p_id, affiliation->p_id) == 0)
		settle(affiliation, NULL);
	advance(affiliation);
}

/* A server without groups refuses every subscription, so only a change that waits is reported. */
static void on_subscription_failed(struct subscriber *subscriber, const struct call_end *failure)
{
	struct ue_affiliation *affiliation =
		CONTAINER_OF(subscriber, struct ue_affiliation, subscriber);

	mark_published(affiliation);
	settle(affiliation, failure);
}

const char *ue_affiliation_change(struct ue_affiliation *affiliation, const char *group_id,
				  bool affiliate)
{
	bool list_is_known = affiliation->subscriber.state == SUBSCRIBER_ACTIVE;
	struct ue_group *group;

	if (!affiliate && list_is_known && !ue_affiliation_find(affiliation, group_id))
		return "you are not affiliated to that group";
	if ((group = find_or_add(affiliation, group_id)) == NULL)
		return strerror(ENOMEM);
	if (affiliate && group->status == PIDF_AFFILIATED && group->change == CHANGE_NONE)
		event_emit(EVENT_AFFILIATED, LOG_TEXT("group", group->id));
	group->change = affiliate ? CHANGE_AFFILIATE : CHANGE_DEAFFILIATE;
	group->is_published = false;
	affiliation->must_publish = true;
	if (affiliation->subscriber.state == SUBSCRIBER_IDLE)
		subscriber_start(&affiliation->subscriber);
	advance(affiliation);
	return NULL;
}

void ue_affiliation_show(const struct ue_affiliation *affiliation)
{
	for (const struct ue_group *group = affiliation->groups; group; group = group->next) {
		if (group->status == PIDF_AFFILIATED)
			event_emit(EVENT_GROUP, LOG_TEXT("group", group->id));
	}
}

void ue_affiliation_stop(struct ue_affiliation *affiliation)
{
	subscriber_stop(&affiliation->subscriber);
	standalone_stop(&affiliation->publishing);
	timer_stop(&affiliation->notify_timer);
	timer_stop(&affiliation->refresh_timer);
	affiliation->p_id[0] = '\0';
}

void ue_affiliation_start(struct ue_affiliation *affiliation)
{
	ue_affiliation_stop(affiliation);
	affiliation->must_restore = affiliation->has_published;
	subscriber_start(&affiliation->subscriber);
}

void ue_affiliation_init(struct ue_affiliation *affiliation, struct agent *agent,
			 void (*settled)(struct ue_affiliation *affiliation))
{
	static const struct subscriber_handler handler = { on_notified, on_subscription_failed };

	*affiliation = (struct ue_affiliation){ .agent = agent, .settled = settled };
	subscriber_init(&affiliation->subscriber, agent, &handler);
	standalone_init(&affiliation->publishing, agent->stack, on_published);
	timer_init(&affiliation->notify_timer, agent->handset->loop, on_notify_overdue);
	timer_init(&affiliation->refresh_timer, agent->handset->loop, on_refresh_due);
}

void ue_affiliation_free(struct ue_affiliation *affiliation)
{
	subscriber_free(&affiliation->subscriber);
	standalone_stop(&affiliation->publishing);
	timer_destroy(&affiliation->notify_timer);
	timer_destroy(&affiliation->refresh_timer);
	while (affiliation->groups) {
		struct ue_group *group = affiliation->groups;

		affiliation->groups = group->next;
		free(group);
	}
}
