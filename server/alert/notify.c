#include <stdlib.h>
#include <string.h>

#include "db/groups.h"
#include "lib/base/text.h"
#include "server/alert/internal.h"
#include "server/group/affiliation.h"

/* Between two batches the SIP thread serves everything else, the responses included. */
#define MEMBERS_PER_BATCH 32
#define BATCH_INTERVAL_MS 1
/* Of one group. Dead devices hold a transaction each for 32 s. */
#define MAX_UNANSWERED (2 * GROUP_MAX_MEMBERS)

struct fan_out {
	TAILQ_ENTRY(fan_out) link;
	struct mcptt_info info;
	char *location; /* or NULL */
	bool skips_requester;
	bool skips_call;
	struct buf members; /* their IDs, each ended by a NUL; empty until it starts */
	size_t next;
};

struct fan_out_queue {
	struct table_entry entry;
	struct alerts *alerts;
	char group_id[URI_SIZE];
	TAILQ_HEAD(, fan_out) list;
	struct outbound_set unanswered;
	struct timer timer;
};

void notify_count_result(void *arg, const struct message *response)
{
	struct alerts *alerts = arg;

	if (response && message_status(response) < 300)
		alerts->stats.messages_delivered++;
	else
		alerts->stats.messages_failed++;
}

static bool send_in(struct alerts *alerts, struct outbound_set *set,
		    const struct outgoing_message *outgoing)
{
	struct context *context = alerts->context;
	const char *recipient = outgoing->info->request_uri;
	struct content content = { 0 };
	struct db_user user;
	char domain[URI_SIZE];
	struct outbound_params params = { .method = "MESSAGE",
					  .to.binding = outgoing->device,
					  .content = &content,
					  .done = outgoing->done,
					  .arg = outgoing->arg };

	if (!params.to.binding)
		params.to.partner =
			config_find_partner(&context->config, uri_host(domain, recipient));
	else if (config_has_core(&context->config) &&
		 db_user_find(context->db, recipient, &user) == 0)
		params.to.designated_device = user.designated_device;
	if (!params.to.binding && !params.to.partner)
		return false;
	content_set_session_body(&content, NULL, outgoing->info, outgoing->location);

	int err = outbound_send(set, context, &params);

	content_free(&content);
	alerts->stats.messages_failed += err != 0;
	return !err;
}

bool notify(struct alerts *alerts, const struct outgoing_message *outgoing)
{
	return send_in(alerts, &alerts->single, outgoing);
}

void notify_target(struct alerts *alerts, const struct emergency_change *change)
{
	struct db *db = alerts->context->db;
	struct mcptt_info info = { 0 };
	struct outgoing_message outgoing = { .info = &info,
					     .done = notify_count_result,
					     .arg = alerts };
	struct db_user user;

	emergency_change_describe(change, &info);
	*info.calling_group_id = '\0';
	text_copy(info.request_uri, URI_SIZE, change->target);
	if (db_user_find(db, change->target, &user) == 0)
		outgoing.device = db_binding_choose(db, user.mcptt_id, user.designated_device);
	notify(alerts, &outgoing);
}

/* Completes the MESSAGE, whose body is `info`. False if the member is not affiliated. */
static bool address_member(struct context *context, struct outgoing_message *outgoing,
			   struct mcptt_info *info, const char *user)
{
	text_copy(info->request_uri, URI_SIZE, user);
	outgoing->info = info;
	outgoing->device = affiliation_choose_device(context, user, info->calling_group_id);
	return outgoing->device ||
	       affiliation_holds(context, &(struct group_client){ .mcptt_id = user },
				 info->calling_group_id);
}

void alerts_tell_member(struct alerts *alerts, struct mcptt_info *info, const struct part *location,
			const char *user)
{
	struct outgoing_message outgoing = { .location = location,
					     .done = notify_count_result,
					     .arg = alerts };

	if (address_member(alerts->context, &outgoing, info, user))
		notify(alerts, &outgoing);
}

static void fan_out_free(struct fan_out_queue *queue, struct fan_out *fan_out)
{
	TAILQ_REMOVE(&queue->list, fan_out, link);
	buf_free(&fan_out->members);
	free(fan_out->location);
	free(fan_out);
}

static void queue_free(struct fan_out_queue *queue)
{
	for (struct fan_out *each = TAILQ_FIRST(&queue->list), *next; each; each = next) {
		next = TAILQ_NEXT(each, link);
		fan_out_free(queue, each);
	}
	outbound_stop_all(&queue->unanswered);
	timer_destroy(&queue->timer);
	table_remove(&queue->alerts->queues, &queue->entry);
	free(queue);
}

static void schedule_batch(struct fan_out_queue *queue)
{
	if (!queue->timer.is_running)
		timer_start(&queue->timer, BATCH_INTERVAL_MS);
}

static void on_member_done(void *arg, const struct message *response)
{
	struct fan_out_queue *queue = arg;

	notify_count_result(queue->alerts, response);
	schedule_batch(queue);
}

static void send_to_member(struct fan_out_queue *queue, struct fan_out *fan_out, const char *user)
{
	struct alerts *alerts = queue->alerts;
	const struct alerts_handler *calls = &alerts->handler;
	struct part location = { .body = fan_out->location };
	struct outgoing_message outgoing = { .done = on_member_done, .arg = queue };

	if ((fan_out->skips_requester && strcmp(user, fan_out->info.calling_user_id) == 0) ||
	    (fan_out->skips_call && calls->is_in_call(calls->owner, queue->group_id, user)))
		return;
	if (location.body) {
		location.len = strlen(location.body);
		outgoing.location = &location;
	}
	if (address_member(alerts->context, &outgoing, &fan_out->info, user))
		send_in(alerts, &queue->unanswered, &outgoing);
}

/* A copy, because a reload may replace the group between two batches. */
static void list_members(struct buf *members, const struct group *group)
{
	for (size_t i = 0; group && i < group->members.count; i++) {
		const char *user = group->members.items[i].mcptt_id;

		buf_add(members, user, strlen(user) + 1);
	}
}

static void send_batch(struct timer *timer)
{
	struct fan_out_queue *queue = CONTAINER_OF(timer, struct fan_out_queue, timer);
	struct fan_out *fan_out = TAILQ_FIRST(&queue->list);

	if (!fan_out && !queue->unanswered.count) {
		queue_free(queue);
		return;
	}
	if (!fan_out || queue->unanswered.count >= MAX_UNANSWERED)
		return;
	if (!fan_out->members.len)
		list_members(&fan_out->members,
			     db_group_find(queue->alerts->context->db, queue->group_id));
	for (int i = 0; i < MEMBERS_PER_BATCH && fan_out->next < fan_out->members.len; i++) {
		const char *user = fan_out->members.data + fan_out->next;

		fan_out->next += strlen(user) + 1;
		send_to_member(queue, fan_out, user);
	}
	if (fan_out->next >= fan_out->members.len)
		fan_out_free(queue, fan_out);
	schedule_batch(queue);
}

static struct fan_out_queue *find_or_add_queue(struct alerts *alerts, const char *group_id)
{
	struct table_entry *entry = table_find(&alerts->queues, group_id);

	if (entry)
		return CONTAINER_OF(entry, struct fan_out_queue, entry);

	struct fan_out_queue *queue = calloc(1, sizeof(*queue));

	if (!queue || !text_copy(queue->group_id, URI_SIZE, group_id) ||
	    table_add(&alerts->queues, &queue->entry, queue->group_id) != 0) {
		free(queue);
		return NULL;
	}
	queue->alerts = alerts;
	TAILQ_INIT(&queue->list);
	timer_init(&queue->timer, alerts->context->loop, send_batch);
	schedule_batch(queue);
	return queue;
}

static bool says_the_same(const struct mcptt_info *one, const struct mcptt_info *other)
{
	return one->emergency == other->emergency && one->alert == other->alert &&
	       one->imminent_peril == other->imminent_peril &&
	       strcmp(one->calling_user_id, other->calling_user_id) == 0 &&
	       strcmp(one->originated_by, other->originated_by) == 0;
}

/* So that a user who repeats requests cannot make the queue grow. */
static void drop_superseded(struct fan_out_queue *queue, const struct fan_out *later)
{
	for (struct fan_out *each = TAILQ_FIRST(&queue->list); each;
	     each = TAILQ_NEXT(each, link)) {
		if (!each->next && says_the_same(&each->info, &later->info)) {
			fan_out_free(queue, each);
			return;
		}
	}
}

void notify_group(struct alerts *alerts, const struct emergency_change *change, bool skips_call)
{
	struct fan_out_queue *queue = find_or_add_queue(alerts, change->target);
	struct fan_out *fan_out = queue ? calloc(1, sizeof(*fan_out)) : NULL;

	if (!fan_out) {
		alerts->stats.messages_failed++;
		return;
	}
	emergency_change_describe(change, &fan_out->info);
	if (change->location)
		fan_out->location = strndup(change->location->body, change->location->len);
	fan_out->skips_requester = !change->by;
	fan_out->skips_call = skips_call;
	drop_superseded(queue, fan_out);
	TAILQ_INSERT_TAIL(&queue->list, fan_out, link);
	schedule_batch(queue);
}

void notify_stop(struct alerts *alerts)
{
	outbound_stop_all(&alerts->single);
	for (struct table_entry *entry = table_first(&alerts->queues), *next; entry; entry = next) {
		next = table_next(entry);
		queue_free(CONTAINER_OF(entry, struct fan_out_queue, entry));
	}
}
