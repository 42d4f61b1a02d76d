#include "server/group/partner_groups.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/partner_affiliations.h"
#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/headers.h"
#include "server/access/sender.h"
#include "server/common/tracing.h"
#include "server/group/client_groups.h"
#include "server/group/presence_body.h"
#include "server/sip/outbound.h"

#define MAX_EXCHANGES 1024
#define MIN_RENEWAL_MS 1000
/* Longer than a PUBLISH and a SUBSCRIBE can take. */
#define RETRY_IN_T1 (2 * TIMEOUT_IN_T1 + 8)

/* The requests for one user and group go one at a time, so that none overtakes another. */
struct partner_exchange {
	struct table_entry entry;
	struct partner_groups *groups;
	char key[2 * URI_SIZE];
	char mcptt_id[URI_SIZE];
	char group_id[URI_SIZE];
	int64_t clients; /* that it publishes */
};

struct partner_groups {
	struct context *context;
	struct table exchanges;
	struct outbound_set requests;
	struct timer timer;
};

static void follow_group(struct partner_groups *groups, const char *mcptt_id, const char *group_id)
{
	struct db *db = groups->context->db;
	const struct db_partner_affiliation *stored =
		db_partner_affiliation_find(db, mcptt_id, group_id);
	struct db_partner_affiliation next = { .mcptt_id = mcptt_id, .group_id = group_id };
	struct buf unsent = { 0 };
	int64_t clients = presence_body_add_member(&unsent, groups->context, mcptt_id, group_id, 0);

	buf_free(&unsent);
	if (stored)
		next = *stored;
	if (clients == next.clients)
		return;
	next.clients = clients;
	next.is_published = false;
	next.retry_ms = clock_wall_ms();
	if (stored && !clients && !*stored->p_id)
		db_partner_affiliation_delete(db, stored);
	else
		db_partner_affiliation_put(db, &next);
	timer_start(&groups->timer, 0);
}

void partner_groups_follow_user(struct partner_groups *groups, const char *mcptt_id,
				const struct text_list *group_ids)
{
	struct db *db = groups->context->db;
	const struct db_partner_affiliation *next =
		db_partner_affiliation_of_user(db, mcptt_id, NULL);

	for (const struct db_partner_affiliation *stored; (stored = next) != NULL;) {
		next = db_partner_affiliation_of_user(db, mcptt_id, stored);
		follow_group(groups, mcptt_id, stored->group_id);
	}
	for (size_t i = 0; i < group_ids->count; i++) {
		if (group_home(groups->context, group_ids->items[i]) &&
		    !db_partner_affiliation_find(db, mcptt_id, group_ids->items[i]))
			follow_group(groups, mcptt_id, group_ids->items[i]);
	}
}

/* Takes the group from each client but those that `kept`, which may be NULL, names. */
static void drop_clients(struct db *db, const struct db_partner_affiliation *stored,
			 const struct pidf *kept)
{
	for (struct client_groups each = { .mcptt_id = stored->mcptt_id };
	     client_next(db, &each) && each.binding;) {
		if (each.stored && !(kept && pidf_find_client(kept, client_name(&each))))
			client_remove_group(db, each.stored, stored->group_id);
	}
}

static void give_up(struct db *db, const struct db_partner_affiliation *stored, int status,
		    const char *reason)
{
	if (stored->clients)
		log_limited(LEVEL_INFO, "affiliation_refused", LOG_TEXT("user", stored->mcptt_id),
			    LOG_TEXT("group", stored->group_id), LOG_INT("status", status),
			    LOG_TEXT("reason", reason));
	drop_clients(db, stored, NULL);
	db_partner_affiliation_delete(db, stored);
}

static void exchange_free(struct partner_exchange *exchange)
{
	struct partner_groups *groups = exchange->groups;

	table_remove(&groups->exchanges, &exchange->entry);
	timer_start(&groups->timer, 0);
	free(exchange);
}

/* NULL if it is gone, or if its clients have changed, which are then to be published. */
static const struct db_partner_affiliation *still_stored(const struct partner_exchange *exchange)
{
	struct db *db = exchange->groups->context->db;
	const struct db_partner_affiliation *stored =
		db_partner_affiliation_find(db, exchange->mcptt_id, exchange->group_id);

	if (!stored || stored->clients == exchange->clients)
		return stored;

	struct db_partner_affiliation next = *stored;

	next.retry_ms = clock_wall_ms();
	db_partner_affiliation_put(db, &next);
	return NULL;
}

/* Adds the mcptt-info part to the document, and frees that. */
static int send_request(struct partner_exchange *exchange, struct outbound_params params,
			const char *type, struct buf *document)
{
	struct partner_groups *groups = exchange->groups;
	struct mcptt_info info = { 0 };
	struct content content = { 0 };
	struct buf xml = { 0 };

	text_copy(info.request_uri, URI_SIZE, exchange->group_id);
	text_copy(info.calling_user_id, URI_SIZE, exchange->mcptt_id);
	mcptt_info_write(&xml, &info);
	content_header(&content, "Event", "presence");
	content_header(&content, "Expires", exchange->clients ? EXPIRES_FOR_EVER : "0");
	content_header(&content, "Accept", params.call_id ? TYPE_PIDF : NULL);

	struct part parts[] = { { .type = TYPE_MCPTT_INFO, .body = xml.data, .len = xml.len },
				{ .body = document->data, .len = document->len } };

	text_copy(parts[1].type, sizeof(parts[1].type), type);
	content_set_body(&content, parts, ARRAY_LEN(parts));
	content.body.failed |= xml.failed || document->failed;
	params.to.partner = group_home(groups->context, exchange->group_id);
	params.content = &content;
	params.traced_user = exchange->mcptt_id;
	params.arg = exchange;

	int err = params.to.partner ? outbound_send(&groups->requests, groups->context, &params)
				    : ENOENT;

	content_free(&content);
	buf_free(&xml);
	buf_free(document);
	return err;
}

/* A partner that takes the PUBLISH and offers no status is believed. Other failures are retried. */
static void on_subscribed(void *argument, const struct message *response)
{
	struct db *db = ((struct partner_exchange *)argument)->groups->context->db;
	const struct db_partner_affiliation *stored = still_stored(argument);
	int status = response ? message_status(response) : 408;

	if (stored && (status == 405 || status == 489 || status == 501)) {
		struct db_partner_affiliation next = *stored;

		next.is_confirmed = true;
		next.renew_ms = INT64_MAX;
		db_partner_affiliation_put(db, &next);
	} else if (stored && status == 403) {
		give_up(db, stored, status, "the partner refuses the SUBSCRIBE");
	}
	exchange_free(argument);
}

/* False if the exchange is over. A new subscription stands in for the refresh of an old one. */
static bool subscribe_if_needed(struct partner_exchange *exchange,
				struct db_partner_affiliation next)
{
	char call_id[SIP_CALL_ID_SIZE];
	struct buf filter = { 0 };
	bool is_needed = !next.renew_ms;

	random_token(call_id, sizeof(call_id));
	next.is_published = true;
	if (is_needed)
		next.call_id = call_id;
	if (db_partner_affiliation_put(exchange->groups->context->db, &next) != 0 || !is_needed)
		return false;
	pidf_filter_write(&filter, exchange->mcptt_id);
	return send_request(exchange,
			    (struct outbound_params){ .method = "SUBSCRIBE",
						      .call_id = call_id,
						      .done = on_subscribed },
			    TYPE_SIMPLE_FILTER, &filter) == 0;
}

/* False if the exchange is over. */
static bool take_publish_status(struct partner_exchange *exchange, int status)
{
	struct db *db = exchange->groups->context->db;
	const struct db_partner_affiliation *stored = still_stored(exchange);
	bool is_silent = status == 408 || status == 503;

	if (!stored)
		return false;
	if (stored->clients && status < 300)
		return subscribe_if_needed(exchange, *stored);
	/* A withdrawal is tried again, or the partner would go on inviting the user. */
	if (stored->clients || !is_silent || !stored->is_confirmed)
		give_up(db, stored, status,
			is_silent ? "the partner cannot be reached" : "the partner refuses it");
	return false;
}

static void on_published(void *exchange, const struct message *response)
{
	if (!take_publish_status(exchange, response ? message_status(response) : 408))
		exchange_free(exchange);
}

static void publish(struct partner_exchange *exchange, const char *p_id)
{
	struct buf document = { 0 };

	pidf_begin(&document, exchange->group_id);
	if (!presence_body_add_member(&document, exchange->groups->context, exchange->mcptt_id,
				      exchange->group_id, 0)) {
		pidf_begin_tuple(&document, exchange->mcptt_id);
		pidf_end_tuple(&document);
	}
	pidf_end(&document, p_id);

	int err = send_request(
		exchange, (struct outbound_params){ .method = "PUBLISH", .done = on_published },
		TYPE_PIDF, &document);

	if (err) {
		take_publish_status(exchange, err == ENOENT ? 404 : 503);
		exchange_free(exchange);
	}
}

/* Returns 0, after which it is no longer due, or ENOMEM. */
static int begin_exchange(struct partner_groups *groups, struct db_partner_affiliation due)
{
	struct partner_exchange *exchange = calloc(1, sizeof(*exchange));
	int64_t now_ms = clock_wall_ms();
	char p_id[SIP_CALL_ID_SIZE];

	if (!exchange)
		return ENOMEM;
	exchange->groups = groups;
	exchange->clients = due.clients;
	text_copy(exchange->mcptt_id, URI_SIZE, due.mcptt_id);
	text_copy(exchange->group_id, URI_SIZE, due.group_id);
	text_format(exchange->key, sizeof(exchange->key), "%s %s", due.mcptt_id, due.group_id);
	random_token(p_id, sizeof(p_id));
	due.p_id = p_id;
	due.is_published = false;
	due.retry_ms = now_ms + RETRY_IN_T1 * groups->context->config.sip.t1_ms;
	if (due.renew_ms <= now_ms)
		due.renew_ms = 0;

	int err = db_partner_affiliation_put(groups->context->db, &due);

	if (err || table_find(&groups->exchanges, exchange->key) ||
	    (err = table_add(&groups->exchanges, &exchange->entry, exchange->key)) != 0)
		free(exchange);
	else
		publish(exchange, p_id);
	return err;
}

void partner_groups_tick(struct partner_groups *groups)
{
	struct db *db = groups->context->db;

	if (db_role(db) == DB_ROLE_STANDBY || groups->context->state == SERVER_STARTING)
		return;
	for (int i = 0; i < MAX_EXCHANGES && table_count(&groups->exchanges) < MAX_EXCHANGES; i++) {
		const struct db_partner_affiliation *due =
			db_partner_affiliation_due(db, clock_wall_ms());

		if (!due || begin_exchange(groups, *due) != 0)
			return;
	}
}

static void on_timer(struct timer *timer)
{
	partner_groups_tick(CONTAINER_OF(timer, struct partner_groups, timer));
}

/* At half the time that is left (9.2.2.2.7). */
static void renew_before(struct db_partner_affiliation *affiliation, int64_t left_ms)
{
	int64_t at_ms =
		clock_wall_ms() + (left_ms / 2 > MIN_RENEWAL_MS ? left_ms / 2 : MIN_RENEWAL_MS);

	if (!affiliation->renew_ms || at_ms < affiliation->renew_ms)
		affiliation->renew_ms = at_ms;
}

static void take_status(struct db *db, const struct db_partner_affiliation *stored,
			struct subscription_state state, struct pidf *pidf)
{
	struct db_partner_affiliation next = *stored;

	if (pidf && !pidf_tuple_is(pidf, stored->mcptt_id))
		pidf->count = 0;
	/* Otherwise it may be older than our last PUBLISH. */
	if (pidf && stored->is_published && (!*pidf->p_id || strcmp(pidf->p_id, stored->p_id) == 0))
		drop_clients(db, stored, pidf);
	if (state.is_terminated)
		next.call_id = NULL;
	if (state.is_terminated || state.expires_s || !next.renew_ms)
		renew_before(&next, state.is_terminated ? 0
				    : state.expires_s   ? state.expires_s * INT64_C(1000)
							: INT64_MAX);
	for (size_t i = 0; pidf && i < pidf->count; i++) {
		next.is_confirmed = true;
		if (pidf->affiliations[i].expires_s)
			renew_before(&next,
				     pidf->affiliations[i].expires_s * 1000 - clock_wall_ms());
	}
	db_partner_affiliation_put(db, &next);
}

static struct refusal take_notify(struct context *context, struct request *request)
{
	const struct message *message = request_message(request);
	const struct db_partner_affiliation *stored =
		db_partner_affiliation_of_call_id(context->db, message_call_id(message));
	struct subscription_state state = message_subscription_state(message);
	struct pidf pidf = { 0 };
	struct parts parts;

	if (!stored || !sender_is_on_path_of(context, message, stored->group_id))
		return REFUSAL(481, WARNING_NONE, "no such subscription");
	if (tracing_is_on(context, stored->mcptt_id))
		request_trace(request, stored->mcptt_id);

	struct refusal refusal = bodies_refusal(message_parts(message, &parts));

	if (refusal.status ||
	    (refusal = presence_body_read(&pidf, &parts, stored->mcptt_id)).status)
		return refusal;
	if (state.is_terminated && (header_value_is(state.reason, "rejected") ||
				    header_value_is(state.reason, "noresource")))
		give_up(context->db, stored, 0, "the partner has ended the subscription");
	else
		take_status(context->db, stored, state,
			    strcmp(pidf.entity, stored->group_id) == 0 ? &pidf : NULL);
	pidf_free(&pidf);
	return NO_REFUSAL;
}

void partner_groups_take_notify(struct partner_groups *groups, struct request *request)
{
	struct refusal refusal = take_notify(groups->context, request);

	if (refusal.status)
		refusal_send(refusal, &groups->context->config, request);
	else if (request_keep(request) == 0)
		request_reply(request, 200, NULL, NULL);
}

int partner_groups_new(struct partner_groups **groupsp, struct context *context)
{
	struct partner_groups *groups = calloc(1, sizeof(*groups));

	if (!groups)
		return ENOMEM;
	groups->context = context;
	timer_init(&groups->timer, context->loop, on_timer);
	*groupsp = groups;
	return 0;
}

void partner_groups_free(struct partner_groups *groups)
{
	if (!groups)
		return;
	outbound_stop_all(&groups->requests);
	for (struct table_entry *entry; (entry = table_first(&groups->exchanges)) != NULL;)
		exchange_free(CONTAINER_OF(entry, struct partner_exchange, entry));
	timer_destroy(&groups->timer);
	free(groups);
}
