#include "server/call/routing.h"

#include <errno.h>
#include <stdlib.h>

#include "db/calls.h"
#include "db/node_messages.h"
#include "lib/base/clock.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "server/sip/trust.h"

#define REPEAT_MS 250
/* Long enough for a restart or a takeover. Then a second call is better than none. */
#define GIVE_UP_MS 3000

/* An INVITE that waits for its claim to come back from Redis, or for another node to take it. */
struct routed_invite {
	struct table_entry entry;
	struct calls *calls;
	struct request *request;
	char id[CALL_ID_SIZE]; /* also of its claim, its messages and the call that it may start */
	char group_id[URI_SIZE];
	struct identities identities;
	int64_t received_us;
	bool has_claim;
	struct deadline_timer timer;
};

static void routed_free(struct routed_invite *routed)
{
	struct calls *calls = routed->calls;

	db_node_message_withdraw(calls->context->db, routed->id);
	/* A call that it has started keeps the claim, as its own record. */
	if (!call_find(calls, routed->id))
		db_call_delete(calls->context->db, routed->id);
	table_remove(&calls->routed, &routed->entry);
	deadline_timer_destroy(&routed->timer);
	free(routed);
}

static void serve_here(struct routed_invite *routed)
{
	struct initial_invite invite = { .calls = routed->calls,
					 .request = routed->request,
					 .received_us = routed->received_us,
					 .identities = routed->identities,
					 .stays_here = true };

	text_copy(invite.id, sizeof(invite.id), routed->id);
	calls_retake_invite(&invite);
	routed_free(routed);
}

/* It has named texts, of which "invite" or "datagram" is the last and empty, and then a request. */
static void send_body(struct db *db, const char *node, const char *id, struct buf *body)
{
	if (!body->failed)
		db_node_message_send(db,
				     &(struct node_message){ node, id, { body->data, body->len } });
	buf_free(body);
}

static void pass_to(struct routed_invite *routed, const char *node)
{
	struct db *db = routed->calls->context->db;
	const struct message *message = request_message(routed->request);
	char source[HOP_TEXT_SIZE];
	struct buf body = { 0 };

	db_call_delete(db, routed->id);
	routed->has_claim = false;
	pairs_add(&body, "source", hop_format(&message->source, source));
	for (size_t i = 0; i < routed->identities.count; i++)
		pairs_add(&body, "identity", routed->identities.uri[i]);
	pairs_add(&body, "invite", "");
	message_print(message, &body);
	send_body(db, node, routed->id, &body);
}

/* The message to ourselves follows the claim, and so every claim that reached Redis before it. */
static void claim(struct routed_invite *routed)
{
	struct db *db = routed->calls->context->db;

	if (!routed->has_claim)
		routed->has_claim =
			db_call_add(db, routed->id, routed->group_id, routed->group_id) == 0;
	if (routed->has_claim)
		db_node_message_send(db, &(struct node_message){ .id = routed->id });
}

/* Another node has no way to a client that has only its own connection to this one. */
static bool is_reached_only_from_here(const struct context *context, const struct message *invite)
{
	return invite->source.transport != TRANSPORT_UDP && !config_has_core(&context->config) &&
	       !source_is_partner(&context->config, &invite->source.addr);
}

static const char *other_node(const struct routed_invite *routed)
{
	return db_call_node_of_group(routed->calls->context->db, routed->group_id);
}

static void route(struct routed_invite *routed)
{
	const char *node = other_node(routed);
	int64_t now_ms = clock_mono_ms();

	if (node &&
	    is_reached_only_from_here(routed->calls->context, request_message(routed->request))) {
		request_refuse(
			routed->request, 480, "Call Is On Another Node", NULL,
			"the group's call is on a node that has no connection to the caller");
		routed_free(routed);
		return;
	}
	if (node)
		pass_to(routed, node);
	else
		claim(routed);
	deadline_timer_set(&routed->timer, now_ms + REPEAT_MS, now_ms);
}

static void on_timer(struct deadline_timer *timer)
{
	struct routed_invite *routed = CONTAINER_OF(timer, struct routed_invite, timer);

	if (db_healthy(routed->calls->context->db) &&
	    clock_mono_us() - routed->received_us < GIVE_UP_MS * INT64_C(1000)) {
		route(routed);
		return;
	}
	log_limited(LEVEL_WARNING, "group_claim_unconfirmed", LOG_TEXT("call", routed->id),
		    LOG_TEXT("group", routed->group_id), LOG_TEXT("node", other_node(routed)));
	serve_here(routed);
}

bool routing_is_needed(const struct initial_invite *invite)
{
	const struct context *context = invite->context;

	return config_has_cluster(&context->config) && !invite->stays_here &&
	       db_healthy(context->db);
}

struct refusal routing_take(struct initial_invite *invite)
{
	struct calls *calls = invite->calls;
	struct routed_invite *routed = calloc(1, sizeof(*routed));

	if (!routed)
		return REFUSAL_NO_MEMORY;
	*routed = (struct routed_invite){ .calls = calls,
					  .request = invite->request,
					  .identities = invite->identities,
					  .received_us = invite->received_us };
	text_copy(routed->id, sizeof(routed->id), invite->id);
	text_copy(routed->group_id, URI_SIZE, invite->group_id);
	if (table_add(&calls->routed, &routed->entry, routed->id) != 0) {
		free(routed);
		return REFUSAL_NO_MEMORY;
	}
	invite->request = NULL;
	deadline_timer_init(&routed->timer, calls->context->loop, on_timer);
	route(routed);
	return NO_REFUSAL;
}

bool routing_intercepts(struct calls *calls, struct span datagram, const struct hop *source)
{
	struct context *context = calls->context;

	if (!config_has_cluster(&context->config) || config_has_core(&context->config))
		return false;

	struct span rest = datagram;
	struct span line = span_line(&rest);
	struct span method = span_word(&line);
	char call_id[CALL_ID_SIZE];
	const char *node;

	/* Our Contact has the call's id for its user. */
	if (!span_skip(&line, "sip:") ||
	    !span_copy(call_id, sizeof(call_id), span_cut(&line, '@')) ||
	    !(node = db_call_node(context->db, call_id)) || !db_healthy(context->db))
		return false;

	char from[HOP_TEXT_SIZE];
	char id[CALL_ID_SIZE + HOP_TEXT_SIZE + 8];
	struct buf body = { 0 };

	/* A sender's repeats replace each other while Redis is slow. */
	text_format(id, sizeof(id), "%s %s%s", call_id, hop_format(source, from),
		    span_is(method, "ACK") ? " ACK" : "");
	pairs_add(&body, "source", from);
	pairs_add(&body, "datagram", "");
	buf_add(&body, datagram.data, datagram.len);
	send_body(context->db, node, id, &body);
	return true;
}

/* An empty message tells the other node to let go of the request. */
static void take_invite(struct initial_invite *invite, const struct node_message *message,
			struct span text, const struct hop *source)
{
	struct context *context = invite->calls->context;
	int err = request_import(&invite->request, context->stack, text, source);

	if (err && err != EEXIST)
		return;
	db_node_message_send(context->db,
			     &(struct node_message){ .node = message->node, .id = message->id });
	if (err)
		return;
	random_token(invite->id, sizeof(invite->id));
	calls_retake_invite(invite);
}

static void take_passed(struct calls *calls, const struct node_message *message)
{
	struct initial_invite invite = { .calls = calls, .received_us = clock_mono_us() };
	struct identities *identities = &invite.identities;
	struct pairs rest = { message->body.data, message->body.len };
	struct hop source = { 0 };
	const char *name;
	const char *value;

	while (pairs_next(&rest, &name, &value) && *value) {
		if (strcmp(name, "source") == 0 && hop_parse(&source, value) != 0)
			return;
		if (strcmp(name, "identity") == 0 && identities->count < MESSAGE_MAX_IDENTITIES)
			text_copy(identities->uri[identities->count++], URI_SIZE, value);
	}

	struct span text = { rest.data, rest.len };

	if (!name)
		return;
	if (strcmp(name, "invite") == 0)
		take_invite(&invite, message, text, &source);
	else if (strcmp(name, "datagram") == 0)
		stack_take_datagram(calls->context->stack, text, &source);
}

static void on_message(void *argument, const struct node_message *message)
{
	struct calls *calls = argument;
	struct table_entry *entry = table_find(&calls->routed, message->id);
	struct routed_invite *routed =
		entry ? CONTAINER_OF(entry, struct routed_invite, entry) : NULL;

	if (message->body.len) {
		take_passed(calls, message);
	} else if (routed && message->node) {
		log_event(
			LEVEL_INFO, "invite_passed_on", LOG_TEXT("group", routed->group_id),
			LOG_TEXT("node", message->node),
			LOG_TEXT("sip_call_id", message_call_id(request_message(routed->request))));
		request_free(routed->request);
		routed_free(routed);
	} else if (routed && routed->has_claim) {
		if (other_node(routed) && !call_find_by_group(calls, routed->group_id))
			route(routed);
		else
			serve_here(routed);
	}
}

void routing_start(struct calls *calls)
{
	db_node_messages_watch(calls->context->db, on_message, calls);
}

void routing_stop(struct calls *calls)
{
	db_node_messages_watch(calls->context->db, NULL, NULL);
	for (struct table_entry *entry; (entry = table_first(&calls->routed)) != NULL;) {
		struct routed_invite *routed = CONTAINER_OF(entry, struct routed_invite, entry);

		request_refuse(routed->request, 503, NULL, NULL, "the server is stopping");
		routed_free(routed);
	}
}
