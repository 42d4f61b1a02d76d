#include "server/group/presence.h"

#include <string.h>

#include "db/groups.h"
#include "db/users.h"
#include "lib/base/hash.h"
#include "server/access/sender.h"
#include "server/group/client_groups.h"
#include "server/group/presence_body.h"

/* For the expires attribute, which marks a client as affiliated: the end of 32-bit time. */
#define NEVER_S INT64_C(4294967295)

static bool may_watch(const struct context *context, const struct subscription_subject *subject)
{
	const struct group *group = db_group_find(context->db, subject->resource);
	bool is_partner = !*subject->device;
	struct db_user user;

	if (group)
		return group->enabled && group_find_member(group, subject->subscriber) &&
		       (is_partner || group_allows(group, GROUP_ALLOW_CONFERENCE_STATE));
	if (is_partner)
		return false;
	return strcmp(subject->resource, subject->subscriber) == 0 ||
	       (db_user_find(context->db, subject->subscriber, &user) == 0 &&
		db_user_allows(&user, RIGHT_REQUEST_AFFILIATED_GROUPS) &&
		db_user_find(context->db, subject->resource, &user) == 0);
}

static struct refusal authorise(void *context, const struct requester *requester,
				struct subscription_subject *subject, char filter[URI_SIZE])
{
	const struct part *part = multipart_find(&requester->bodies.parts, TYPE_SIMPLE_FILTER);
	struct refusal refusal = sender_check_request_uri(context, requester->message);

	if (refusal.status)
		return refusal;
	/* The same for a group that does not exist, so that a non-member learns nothing. */
	if (!may_watch(context, subject))
		return REFUSAL(403, WARNING_NONE,
			       "the user is no member, or lacks allow.request_affiliated_groups");
	/* Whatever its filter says, a partner hears of its own user alone. */
	if (!requester->binding)
		subject->topic = subject->subscriber;
	else if (part)
		return bodies_refusal(pidf_filter_parse(filter, part->body, part->len));
	return NO_REFUSAL;
}

static bool passes(const struct subscription_subject *subject, const char *tuple_id)
{
	return !*subject->filter || strcasecmp(subject->filter, tuple_id) == 0;
}

/* Returns a hash of the tuple. */
static uint64_t write_client(const struct context *context, const struct client_groups *client,
			     struct buf *out)
{
	struct text_list groups = { 0 };
	size_t start = out->len;

	out->failed |= client_list_groups(context, client, &groups) != 0;
	pidf_begin_tuple(out, client_name(client));
	for (size_t i = 0; i < groups.count; i++)
		pidf_add_group(out, groups.items[i],
			       client_status(context, client, groups.items[i]));
	pidf_end_tuple(out);
	text_list_free(&groups);
	return hash_bytes(0, out->data + start, out->len - start);
}

/*
 * MCOP reads the first tuple alone, so that is the subscriber's own. Returns a hash that does not
 * depend on the order, which each refresh of a registration changes.
 */
static uint64_t write_user(const struct context *context,
			   const struct subscription_subject *subject, struct buf *out)
{
	uint64_t hash = 0;

	for (int wants_own = 1; wants_own >= 0; wants_own--) {
		for (struct client_groups each = { .mcptt_id = subject->resource };
		     client_next(context->db, &each) && each.binding;) {
			bool is_own = strcmp(db_binding_device(each.binding), subject->device) == 0;

			if (is_own == wants_own && passes(subject, client_name(&each)))
				hash += write_client(context, &each, out);
		}
	}
	return hash;
}

static uint64_t write_tuples(const struct context *context,
			     const struct subscription_subject *subject, struct buf *out)
{
	const struct group *group = db_group_find(context->db, subject->resource);
	uint64_t hash = 0;

	if (!group)
		return write_user(context, subject, out);
	if (!*subject->device)
		return (uint64_t)presence_body_add_member(out, context, subject->subscriber,
							  group->group_id, NEVER_S);
	for (size_t i = 0; i < group->members.count; i++) {
		if (passes(subject, group->members.items[i].mcptt_id))
			hash += (uint64_t)presence_body_add_member(out, context,
								   group->members.items[i].mcptt_id,
								   group->group_id, NEVER_S);
	}
	return hash;
}

/* The latest PUBLISH about the resource, if it came after that time. */
static const struct db_affiliation *
published_since(struct db *db, const struct subscription_subject *subject, int64_t since_ms)
{
	const struct db_affiliation *latest = NULL;

	for (const struct db_affiliation *each = NULL;
	     (each = db_affiliation_of_user(db, subject->topic, each)) != NULL;) {
		if (each->published_ms > (latest ? latest->published_ms : since_ms) &&
		    strcmp(each->entity, subject->resource) == 0)
			latest = each;
	}
	return latest;
}

/* The sequence is the time of the last PUBLISH that a NOTIFY has told of, and at least 1. */
static const char *describe(void *owner, const struct subscription_subject *subject,
			    struct notification *notification)
{
	const struct context *context = owner;
	const struct db_affiliation *cause =
		published_since(context->db, subject, notification->sequence);
	struct buf xml = { 0 };

	if (!may_watch(context, subject))
		return "rejected";
	pidf_begin(&xml, subject->resource);

	uint64_t hash = write_tuples(context, subject, &xml);

	/* A partner subscribes after its PUBLISH, and looks for the p-id in the first NOTIFY. */
	pidf_end(&xml, cause && (notification->sequence || !*subject->device) ? cause->p_id : NULL);
	if (cause || !notification->sequence)
		notification->sequence = cause ? cause->published_ms : 1;
	notification->digest = hash_number(hash, (uint64_t)notification->sequence);
	content_set_body(&notification->content,
			 &(struct part){ .type = TYPE_PIDF, .body = xml.data, .len = xml.len }, 1);
	notification->content.body.failed |= xml.failed;
	buf_free(&xml);
	return NULL;
}

const struct event_package presence_package = { "presence", TYPE_PIDF, authorise, describe };
