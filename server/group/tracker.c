#include "server/group/tracker.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/groups.h"
#include "db/partner_affiliations.h"
#include "server/common/tracing.h"
#include "server/group/client_groups.h"

#define REVIEWED_AT_ONCE 200

/* A user who is affiliated to something, or waits to be reviewed. */
struct tracked_user {
	struct table_entry entry;
	TAILQ_ENTRY(tracked_user) link;
	bool is_queued;
	bool is_local;           /* one of the changes since the last review was this node's */
	bool groups_changed;     /* since then too */
	struct text_list groups; /* as of that review: sorted, and once for each client */
	char mcptt_id[];
};

struct tracker {
	struct context *context;
	struct tracker_handler handler;
	struct table users;
	TAILQ_HEAD(, tracked_user) queue;
	struct timer timer;
	size_t count;
	bool is_starting;
};

static struct tracked_user *find_or_add(struct tracker *tracker, const char *mcptt_id)
{
	struct table_entry *entry = table_find(&tracker->users, mcptt_id);
	size_t size = strlen(mcptt_id) + 1;

	if (entry)
		return CONTAINER_OF(entry, struct tracked_user, entry);

	struct tracked_user *user = calloc(1, sizeof(*user) + size);

	if (user &&
	    table_add(&tracker->users, &user->entry, memcpy(user->mcptt_id, mcptt_id, size)) == 0)
		return user;
	free(user);
	return NULL;
}

static void user_free(struct tracker *tracker, struct tracked_user *user)
{
	table_remove(&tracker->users, &user->entry);
	text_list_free(&user->groups);
	free(user);
}

static void enqueue(struct tracker *tracker, const char *mcptt_id, bool is_local,
		    bool groups_changed)
{
	struct tracked_user *user = find_or_add(tracker, mcptt_id);

	if (!user)
		return;
	user->is_local |= is_local;
	user->groups_changed |= groups_changed;
	if (TAILQ_EMPTY(&tracker->queue))
		timer_start(&tracker->timer, 0);
	if (!user->is_queued)
		TAILQ_INSERT_TAIL(&tracker->queue, user, link);
	user->is_queued = true;
}

static void on_user_changed(void *tracker, const char *mcptt_id, bool is_local)
{
	enqueue(tracker, mcptt_id, is_local, false);
}

/*
 * A list follows its device to a new key, and a device that logs on starts without one. In a
 * cluster a refresh renews the list too, so that it outlives an expiry at a node that is cut off.
 */
static void on_binding_replaced(void *argument, const struct db_binding *old,
				const struct db_binding *binding)
{
	const struct tracker *tracker = argument;
	const struct context *context = tracker->context;

	if (binding->state != DB_BINDING_ACTIVE)
		return;

	bool continues = old && old->state == DB_BINDING_ACTIVE &&
			 strcmp(old->mcptt_id, binding->mcptt_id) == 0;
	const struct db_affiliation *own =
		continues ? client_of_binding(context->db, old).stored : NULL;
	const struct db_affiliation *in_place = client_of_binding(context->db, binding).stored;

	if (continues && strcmp(db_binding_device(old), db_binding_device(binding)) != 0)
		tracker->handler.renamed(tracker->handler.events.owner, old->mcptt_id,
					 db_binding_device(old), db_binding_device(binding));
	if (own && (own != in_place || config_has_cluster(&context->config))) {
		struct db_affiliation renewed = *own;

		renewed.public_id = binding->public_id;
		renewed.device = db_binding_device(binding);
		db_affiliation_put(context->db, &renewed);
	} else if (in_place && !continues) {
		db_affiliation_delete(context->db, in_place);
	}
}

/* So that a member who is added again does not find the old affiliation. */
static void drop_lost_groups(struct context *context, const struct client_groups *client)
{
	struct db_affiliation record = *client->stored;
	const struct text_list *listed = &client->stored->groups;
	int err = 0;

	record.groups = (struct text_list){ 0 };
	for (size_t i = 0; i < listed->count && !err; i++) {
		if (client_is_eligible(context, client, listed->items[i]))
			err = text_list_add(&record.groups, listed->items[i]);
	}
	if (!err && record.groups.count < listed->count)
		db_affiliation_put(context->db, &record);
	text_list_free(&record.groups);
}

static void tidy_lists(struct context *context, const struct tracked_user *user)
{
	const struct db_affiliation *next =
		db_affiliation_of_user(context->db, user->mcptt_id, NULL);

	for (const struct db_affiliation *stored; (stored = next) != NULL;) {
		struct client_groups client = {
			user->mcptt_id,
			db_binding_find(context->db, stored->public_id, stored->device), stored
		};
		bool is_in_use = *stored->public_id
					 ? client.binding && strcmp(client.binding->mcptt_id,
								    user->mcptt_id) == 0
					 : stored->groups.count > 0;

		next = db_affiliation_of_user(context->db, user->mcptt_id, stored);
		if (!is_in_use)
			db_affiliation_delete(context->db, stored);
		else if (user->groups_changed)
			drop_lost_groups(context, &client);
	}
}

static void report(struct tracker *tracker, struct affiliation_event *event, size_t clients_before,
		   size_t clients_now)
{
	const struct affiliation_handler *events = &tracker->handler.events;

	tracker->count += (size_t)(clients_now > 0) - (size_t)(clients_before > 0);
	if (tracker->is_starting)
		return;
	/* A registration is logged already, and may affiliate its user to many groups. */
	if (!clients_before || !clients_now)
		log_event_for(tracing_is_on(tracker->context, event->mcptt_id), LEVEL_DEBUG,
			      clients_now ? "affiliated" : "deaffiliated",
			      LOG_TEXT("user", event->mcptt_id),
			      LOG_TEXT("group", event->group_id));
	if (clients_now > clients_before) {
		event->device = affiliation_choose_device(tracker->context, event->mcptt_id,
							  event->group_id);
		events->affiliated(events->owner, event);
	} else if (!clients_now) {
		events->deaffiliated(events->owner, event);
	}
}

/* Moves *place past the items that are this group, and counts them. */
static size_t take_repeats(const struct text_list *sorted, size_t *place, const char *group_id)
{
	size_t first = *place;

	while (*place < sorted->count && strcmp(sorted->items[*place], group_id) == 0)
		++*place;
	return *place - first;
}

static void report_differences(struct tracker *tracker, const struct tracked_user *user,
			       const struct text_list *now, bool is_local)
{
	const struct text_list *before = &user->groups;

	for (size_t i = 0, k = 0;;) {
		const char *old = i < before->count ? before->items[i] : NULL;
		const char *current = k < now->count ? now->items[k] : NULL;

		if (!old && !current)
			return;

		bool is_old = !current || (old && strcmp(old, current) < 0);
		struct affiliation_event event = { is_old ? old : current, user->mcptt_id, NULL,
						   is_local };
		size_t clients_before = take_repeats(before, &i, event.group_id);

		report(tracker, &event, clients_before, take_repeats(now, &k, event.group_id));
	}
}

static int compare_texts(const void *one, const void *other)
{
	return strcmp(*(char *const *)one, *(char *const *)other);
}

static void review(struct tracker *tracker, struct tracked_user *user)
{
	struct context *context = tracker->context;
	struct text_list now = { 0 };
	bool is_local = user->is_local;
	int err = 0;

	tidy_lists(context, user);
	TAILQ_REMOVE(&tracker->queue, user, link);
	user->is_queued = user->is_local = user->groups_changed = false;
	for (struct client_groups each = { .mcptt_id = user->mcptt_id };
	     !err && client_next(context->db, &each);)
		err = client_list_groups(context, &each, &now);
	if (err) {
		text_list_free(&now);
		return;
	}
	if (now.count)
		qsort(now.items, now.count, sizeof(*now.items), compare_texts);
	report_differences(tracker, user, &now, is_local);
	text_list_free(&user->groups);
	user->groups = now;
	tracker->handler.reviewed(tracker->handler.events.owner, user->mcptt_id, &now, is_local);
	if (!user->groups.count && !user->is_queued)
		user_free(tracker, user);
}

static void on_timer(struct timer *timer)
{
	struct tracker *tracker = CONTAINER_OF(timer, struct tracker, timer);

	for (int i = 0; i < REVIEWED_AT_ONCE && !TAILQ_EMPTY(&tracker->queue); i++)
		review(tracker, TAILQ_FIRST(&tracker->queue));
	if (!TAILQ_EMPTY(&tracker->queue))
		timer_start(timer, 0);
}

static void enqueue_all(struct tracker *tracker, bool groups_changed)
{
	struct db *db = tracker->context->db;

	for (struct table_entry *each = table_first(&tracker->users); each; each = table_next(each))
		enqueue(tracker, CONTAINER_OF(each, struct tracked_user, entry)->mcptt_id, true,
			groups_changed);
	for (const struct db_affiliation *each = NULL; (each = db_affiliation_next(db, each));)
		enqueue(tracker, each->mcptt_id, true, groups_changed);
	if (!db_groups(db)->count)
		return;
	for (const struct db_binding *each = NULL; (each = db_binding_next(db, each));)
		enqueue(tracker, each->mcptt_id, true, groups_changed);
}

void tracker_review_all(struct tracker *tracker)
{
	enqueue_all(tracker, true);
}

int tracker_list_users(const struct tracker *tracker, const char *id, struct text_list *users)
{
	if (id && table_find(&tracker->users, id))
		return text_list_add(users, id);
	for (struct table_entry *each = table_first(&tracker->users); each;
	     each = table_next(each)) {
		const struct tracked_user *user = CONTAINER_OF(each, struct tracked_user, entry);

		if ((!id || user->is_queued || text_list_contains(&user->groups, id)) &&
		    text_list_add(users, user->mcptt_id) != 0)
			return ENOMEM;
	}
	return 0;
}

size_t tracker_count(const struct tracker *tracker)
{
	return tracker->count;
}

int tracker_new(struct tracker **trackerp, struct context *context,
		const struct tracker_handler *handler)
{
	struct tracker *tracker = malloc(sizeof(*tracker));
	struct db_user_watcher watcher = { on_user_changed, tracker };

	if (!tracker)
		return ENOMEM;
	*tracker = (struct tracker){ .context = context, .handler = *handler, .is_starting = true };
	TAILQ_INIT(&tracker->queue);
	timer_init(&tracker->timer, context->loop, on_timer);
	db_bindings_watch(context->db, watcher, on_binding_replaced);
	db_affiliations_watch(context->db, watcher);
	db_partner_affiliations_watch(context->db, watcher);
	/* A node that joins a cluster may lack groups that the others have. */
	enqueue_all(tracker, !config_has_cluster(&context->config));
	while (!TAILQ_EMPTY(&tracker->queue))
		review(tracker, TAILQ_FIRST(&tracker->queue));
	tracker->is_starting = false;
	*trackerp = tracker;
	return 0;
}

void tracker_free(struct tracker *tracker)
{
	if (!tracker)
		return;
	db_bindings_watch(tracker->context->db, (struct db_user_watcher){ 0 }, NULL);
	db_affiliations_watch(tracker->context->db, (struct db_user_watcher){ 0 });
	db_partner_affiliations_watch(tracker->context->db, (struct db_user_watcher){ 0 });
	for (struct table_entry *entry; (entry = table_first(&tracker->users)) != NULL;)
		user_free(tracker, CONTAINER_OF(entry, struct tracked_user, entry));
	timer_destroy(&tracker->timer);
	free(tracker);
}
