#include "server/group/publish.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/users.h"
#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "server/access/sender.h"
#include "server/group/affiliation.h"
#include "server/group/client_groups.h"
#include "server/group/presence_body.h"
#include "server/group/requester.h"

#define MAX_ANSWERS 4096
#define ETAG_SIZE 25
/* A longer time stops the timers of MCOP. The list lasts as long as the binding all the same. */
#define CLIENT_EXPIRES "86400"

#define REFUSAL_NO_PUBLICATION REFUSAL(412, WARNING_NONE, "no publication has this SIP-If-Match")

struct publish_answer {
	LIST_ENTRY(publish_answer) link;
	struct publish_answers *answers;
	struct request *request;
	char etag[ETAG_SIZE];
	const char *expires;
	struct db_waiter stored;
};

struct publication {
	struct requester requester;
	struct context *context;
	const char *etag;
	bool is_removal; /* Expires is 0 */
	bool has_pidf;
	struct pidf pidf;
};

static struct refusal refusal_of_error(int err)
{
	if (!err)
		return NO_REFUSAL;
	return err == ENOMEM ? REFUSAL_NO_MEMORY : REFUSAL_STORE_UNREADABLE;
}

static struct refusal read_request(struct publication *publication, const char *tuple_id)
{
	const struct requester *requester = &publication->requester;
	uint32_t expires_s;

	if (!message_expires(requester->message, &expires_s) ||
	    (expires_s && expires_s != UINT32_MAX))
		return REFUSAL(423, WARNING_NONE, "Expires is neither 0 nor " EXPIRES_FOR_EVER);
	publication->is_removal = !expires_s;
	publication->has_pidf = multipart_find(&requester->bodies.parts, TYPE_PIDF) != NULL;
	if (expires_s && !publication->has_pidf && !message_if_match(requester->message))
		return bodies_refusal("Neither PIDF Nor SIP-If-Match");
	return presence_body_read(&publication->pidf, &requester->bodies.parts, tuple_id);
}

/* A refresh leaves the list as it is, and so does a document about something else. */
static bool sets_list(const struct publication *publication)
{
	if (!publication->has_pidf)
		return publication->is_removal;
	return strcmp(publication->pidf.entity, publication->requester.resource) == 0;
}

/* A node whose clock is ahead may have stored the last one. */
static void stamp(const struct publication *publication, struct db_affiliation *record)
{
	struct db *db = publication->context->db;

	record->entity = publication->requester.resource;
	record->p_id = publication->pidf.p_id;
	record->published_ms = clock_wall_ms();
	for (const struct db_affiliation *each = NULL;
	     (each = db_affiliation_of_user(db, record->mcptt_id, each)) != NULL;) {
		if (each->published_ms >= record->published_ms)
			record->published_ms = each->published_ms + 1;
	}
}

static void log_list(const struct publication *publication, const struct client_groups *client,
		     size_t count)
{
	const char *sender = publication->requester.mcptt_id;

	log_event(LEVEL_INFO, "affiliation_published", LOG_TEXT("user", client->mcptt_id),
		  LOG_TEXT("client_id", client->binding->client_id), LOG_INT("groups", count),
		  LOG_TEXT("by", strcmp(sender, client->mcptt_id) != 0 ? sender : NULL));
}

/* Adds the listed groups that the client has already, or else the others. No error is sent. */
static int take_groups(const struct publication *publication, const struct client_groups *client,
		       bool has_them, struct affiliation_quota *quota, struct text_list *groups)
{
	for (size_t i = 0; !publication->is_removal && i < publication->pidf.count; i++) {
		const char *group_id = publication->pidf.affiliations[i].group;

		if (!*group_id || text_list_contains(groups, group_id) ||
		    client_is_affiliated(publication->context, client, group_id) != has_them)
			continue;

		int err = client_is_eligible(publication->context, client, group_id)
				  ? quota_take(quota, group_id)
				  : EACCES;

		if (err == ENOMEM || (!err && text_list_add(groups, group_id) != 0))
			return ENOMEM;
		if (err)
			log_limited(LEVEL_INFO, "affiliation_refused",
				    LOG_TEXT("user", client->mcptt_id), LOG_TEXT("group", group_id),
				    LOG_TEXT("reason",
					     err == ENOSPC
						     ? "the user is at max_affiliations"
						     : "no such enabled group has this member"));
	}
	return 0;
}

/* Beyond N2, the groups that the client has keep their place (step 14). */
static int store_list(const struct publication *publication, const struct client_groups *client,
		      struct db_affiliation record)
{
	struct affiliation_quota quota;
	int err = quota_load(&quota, publication->context, client->mcptt_id, client->binding);

	record.groups = (struct text_list){ 0 };
	record.is_published = true;
	stamp(publication, &record);
	if (!err)
		err = take_groups(publication, client, true, &quota, &record.groups);
	if (!err)
		err = take_groups(publication, client, false, &quota, &record.groups);
	if (!err && !(err = db_affiliation_put(publication->context->db, &record)))
		log_list(publication, client, record.groups.count);
	text_list_free(&record.groups);
	text_list_free(&quota.groups);
	return err;
}

static bool is_named(const struct publication *publication, const struct client_groups *client)
{
	const char *client_id = publication->requester.bodies.info.client_id;

	if (publication->pidf.has_tuple)
		return pidf_tuple_is(&publication->pidf, client->binding->client_id) ||
		       pidf_tuple_is(&publication->pidf, client_name(client));
	return *client_id && (strcasecmp(client_id, client->binding->client_id) == 0 ||
			      strcmp(client_id, client_name(client)) == 0);
}

/* The device that has the entity tag, or else that the tuple names, or else that sent it. */
static bool find_own_client(const struct publication *publication, struct client_groups *found)
{
	struct db *db = publication->context->db;
	const char *etag = message_if_match(publication->requester.message);

	*found = client_of_binding(db, publication->requester.binding);
	if (!etag && is_named(publication, found))
		return true;
	for (struct client_groups each = { .mcptt_id = found->mcptt_id };
	     client_next(db, &each) && each.binding;) {
		if (etag ? each.stored && *etag && strcmp(each.stored->etag, etag) == 0
			 : *each.binding->client_id &&
				    pidf_tuple_is(&publication->pidf, each.binding->client_id)) {
			*found = each;
			return true;
		}
	}
	return !etag;
}

static struct refusal publish_own(struct publication *publication)
{
	const char *client_id = publication->requester.binding->client_id;
	struct refusal refusal = read_request(publication, *client_id ? client_id : NULL);
	struct client_groups client;

	if (refusal.status)
		return refusal;
	if (!find_own_client(publication, &client))
		return REFUSAL_NO_PUBLICATION;

	struct db_affiliation record = client_record(&client);

	record.etag = publication->is_removal ? NULL : publication->etag;
	if (!sets_list(publication))
		return refusal_of_error(db_affiliation_put(publication->context->db, &record));
	if (publication->pidf.has_tuple)
		record.tuple_id = publication->pidf.tuple_id;
	return refusal_of_error(store_list(publication, &client, record));
}

static bool names_every_client(const struct publication *publication)
{
	if (publication->pidf.has_tuple)
		return pidf_tuple_is(&publication->pidf, publication->requester.resource);
	return !*publication->requester.bodies.info.client_id;
}

/* Mandatory mode (9.2.1.2). The entity tag stays the client's, whose next PUBLISH will carry it. */
static struct refusal publish_for_other(struct publication *publication)
{
	const struct requester *requester = &publication->requester;
	struct db *db = publication->context->db;
	struct db_user user;
	int err = db_user_find(db, requester->mcptt_id, &user);

	if (err)
		return refusal_of_error(err);
	if (!db_user_allows(&user, RIGHT_REQUEST_TO_AFFILIATE_OTHER_USERS))
		return REFUSAL(403, WARNING_NONE,
			       "allow.request_to_affiliate_other_users is not set");

	struct refusal refusal = read_request(publication, NULL);

	if (refusal.status || !sets_list(publication))
		return refusal;
	for (struct client_groups each = { .mcptt_id = requester->resource };
	     !err && client_next(db, &each) && each.binding;) {
		if (names_every_client(publication) || is_named(publication, &each))
			err = store_list(publication, &each, client_record(&each));
	}
	return refusal_of_error(err);
}

/* So that the NOTIFY has the p-id, whether or not anything changes. */
static int stamp_partner_client(const struct publication *publication, const char *client_id)
{
	struct db *db = publication->context->db;
	struct db_affiliation record =
		*db_affiliation_find(db, publication->requester.mcptt_id, NULL, client_id);

	stamp(publication, &record);
	return db_affiliation_put(db, &record);
}

static int store_partner_clients(const struct publication *publication)
{
	struct db *db = publication->context->db;
	const char *mcptt_id = publication->requester.mcptt_id;
	const char *group_id = publication->requester.resource;
	const struct pidf *pidf = &publication->pidf;
	const struct db_affiliation *next = db_affiliation_of_user(db, mcptt_id, NULL);
	int err = 0;

	for (const struct db_affiliation *stored; !err && (stored = next) != NULL;) {
		next = db_affiliation_of_user(db, mcptt_id, stored);
		if (publication->is_removal || !pidf_find_client(pidf, stored->device))
			err = client_remove_group(db, stored, group_id);
	}
	for (size_t i = 0; !err && !publication->is_removal && i < pidf->count; i++) {
		const char *client_id = pidf->affiliations[i].client;

		if (*client_id &&
		    !(err = partner_client_add_group(db, mcptt_id, client_id, group_id)))
			err = stamp_partner_client(publication, client_id);
	}
	return err == ENOSPC ? 0 : err;
}

/* A group that does not exist gets the same answer as one that lacks this member. */
static struct refusal publish_from_partner(struct publication *publication)
{
	const struct requester *requester = &publication->requester;
	struct refusal refusal = read_request(publication, requester->mcptt_id);

	if (refusal.status)
		return refusal;
	if (!client_is_eligible(publication->context,
				&(struct client_groups){ .mcptt_id = requester->mcptt_id },
				requester->resource))
		return REFUSAL(403, WARNING_NONE, "no such enabled group has this member");
	if (!publication->has_pidf && !publication->is_removal &&
	    !affiliation_holds(publication->context,
			       &(struct group_client){ .mcptt_id = requester->mcptt_id },
			       requester->resource))
		return REFUSAL_NO_PUBLICATION;
	if (!sets_list(publication) || (publication->pidf.has_tuple &&
					!pidf_tuple_is(&publication->pidf, requester->mcptt_id)))
		return NO_REFUSAL;
	log_event(LEVEL_INFO, "affiliation_published", LOG_TEXT("user", requester->mcptt_id),
		  LOG_TEXT("group", requester->resource),
		  LOG_INT("clients", publication->is_removal ? 0 : publication->pidf.count));
	return refusal_of_error(store_partner_clients(publication));
}

static struct refusal publish(struct publication *publication)
{
	const struct requester *requester = &publication->requester;
	struct refusal refusal = sender_check_request_uri(publication->context, requester->message);

	if (refusal.status)
		return refusal;
	if (!requester->binding)
		return publish_from_partner(publication);
	return strcmp(requester->resource, requester->mcptt_id) == 0
		       ? publish_own(publication)
		       : publish_for_other(publication);
}

static void refuse(struct refusal refusal, const struct config *config, struct request *request)
{
	struct content content = { 0 };

	if (refusal.status == 423)
		content_header(&content, "Min-Expires", EXPIRES_FOR_EVER);
	else
		refusal_describe(&refusal, config, &content);
	request_refuse(request, refusal.status, refusal.phrase, &content, refusal.reason);
	content_free(&content);
}

/* A store that fails has logged so, and the list holds in memory. */
static void on_stored(struct db_waiter *waiter, int err UNUSED)
{
	struct publish_answer *answer = CONTAINER_OF(waiter, struct publish_answer, stored);
	struct content content = { 0 };

	content_header(&content, "SIP-ETag", answer->etag);
	content_header(&content, "Expires", answer->expires);
	request_reply(answer->request, 200, NULL, &content);
	content_free(&content);
	db_sync_cancel(waiter);
	LIST_REMOVE(answer, link);
	answer->answers->count--;
	free(answer);
}

void publish_take(struct publish_answers *answers, struct context *context, struct request *request)
{
	struct publication publication = { .context = context };
	struct refusal refusal = REFUSAL_BUSY("too many publications are under way");

	if (!requester_identify(&publication.requester, context, request))
		return;

	struct publish_answer *answer =
		answers->count < MAX_ANSWERS ? calloc(1, sizeof(*answer)) : NULL;

	if (answer) {
		random_token(answer->etag, sizeof(answer->etag));
		publication.etag = answer->etag;
		refusal = publish(&publication);
	}
	pidf_free(&publication.pidf);
	bodies_free(&publication.requester.bodies);
	if (!answer || refusal.status) {
		refuse(refusal, &context->config, request);
		free(answer);
		return;
	}
	answer->answers = answers;
	answer->request = request;
	answer->expires = publication.requester.binding ? CLIENT_EXPIRES : EXPIRES_FOR_EVER;
	if (publication.is_removal)
		answer->expires = "0";
	LIST_INSERT_HEAD(&answers->list, answer, link);
	answers->count++;
	db_sync(context->db, &answer->stored, on_stored);
}

void publish_flush(struct publish_answers *answers)
{
	for (struct publish_answer *each = LIST_FIRST(&answers->list), *next; each; each = next) {
		next = LIST_NEXT(each, link);
		on_stored(&each->stored, 0);
	}
}
