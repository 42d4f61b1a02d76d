/* Server transactions (RFC 3261 17.2, RFC 6026 7.1). */
#include <errno.h>
#include <stdlib.h>

#include <sofia-sip/sip_header.h>
#include <sofia-sip/su_string.h>

#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/sip/headers.h"
#include "lib/sip/trace.h"
#include "lib/sip/transaction_private.h"

static void add_to_key(struct buf *key, const char *text)
{
	buf_add_text(key, text ? text : "");
	buf_add_text(key, " ");
}

static void add_call_id_and_cseq(struct buf *key, const sip_t *sip)
{
	char cseq[2 * sizeof(sip->sip_cseq->cs_seq) + 1];

	text_to_hex(cseq, &sip->sip_cseq->cs_seq, sizeof(sip->sip_cseq->cs_seq));
	add_to_key(key, sip->sip_call_id->i_id);
	add_to_key(key, cseq);
}

/*
 * RFC 3261 17.2.3. The headers that it compares for RFC 2543 are compared beside any branch: some
 * clients all choose the same branch and Call-ID. To has no tag in an INVITE, but has in its ACK.
 */
static struct buf *write_key(struct buf *key, const sip_t *sip, const char *method)
{
	const sip_via_t *via = sip->sip_via;

	add_to_key(key, method);
	add_to_key(key, via->v_branch);
	add_to_key(key, via->v_host);
	add_to_key(key, via->v_port);
	add_call_id_and_cseq(key, sip);
	add_to_key(key, sip->sip_from->a_tag);
	add_to_key(key, sip->sip_from->a_url->url_user);
	if (strcmp(method, "INVITE") != 0)
		add_to_key(key, sip->sip_to->a_tag);
	if (!su_strnmatch(via->v_branch, BRANCH_COOKIE, strlen(BRANCH_COOKIE))) {
		add_to_key(key, sip->sip_request->rq_url->url_user);
		add_to_key(key, sip->sip_request->rq_url->url_host);
	}
	return key;
}

/* The ACK of a 2xx has a branch of its own, and belongs to the dialog (RFC 3261 13.2.2.4). */
static const char *write_ack_key(struct buf *key, const sip_t *sip, const char *our_tag)
{
	add_call_id_and_cseq(key, sip);
	add_to_key(key, sip->sip_to->a_tag ? sip->sip_to->a_tag : our_tag);
	return buf_text(key);
}

static struct transaction *find(struct transactions *layer, const struct message *request,
				const char *method)
{
	return transaction_find(&layer->servers, write_key(&layer->key, request->sip, method));
}

static struct transaction *find_accepted(const struct transactions *layer, const char *ack_key)
{
	struct table_entry *entry = table_find(&layer->by_ack, ack_key);

	return entry ? CONTAINER_OF(entry, struct transaction, ack_entry) : NULL;
}

static void server_clean_up(struct transaction *server)
{
	if (server->ack_key)
		table_remove(&server->layer->by_ack, &server->ack_entry);
	text_replace(&server->ack_key, NULL);
}

/* RFC 3261 18.2.2. Whatever the Via says, it is the host that the request came from. */
static struct hop response_hop(const struct message *request)
{
	const sip_via_t *via = request->sip->sip_via;
	struct hop hop = request->source;

	if (hop.transport == TRANSPORT_UDP)
		addr_set_port(&hop.addr, via_response_port(via, &hop.addr));
	else if (hop.transport == TRANSPORT_TLS && hop.accepted)
		hop_set_name(&hop, via->v_host); /* in case we have to connect */
	return hop;
}

static void send_text(const struct transaction *server, struct span text)
{
	const struct transactions *layer = server->layer;
	struct hop hop = server->hop;

	if (hop.accepted && !layer->io->is_connected(layer->arg, &hop)) {
		hop.accepted = false;
		addr_set_port(&hop.addr, server->sent_by_port);
	}
	/* RFC 6026 8.8: a transport error changes no state. */
	if (text.len)
		layer->io->send(layer->arg, &hop, text, &(uint64_t){ 0 });
}

static void resend(struct transaction *server, const struct transaction_input *input UNUSED)
{
	send_text(server, (struct span){ server->text, server->len });
}

static void repeat_response(struct transaction *server, const struct transaction_input *input)
{
	transaction_back_off(server, input->now_ms);
	resend(server, input);
}

static void send_response(struct transaction *server, const struct transaction_input *input)
{
	trace_sent(transaction_trace_label(server), span_of_buf(input->response));
	transaction_keep(server, span_of_buf(input->response));
	send_text(server, span_of_buf(input->response));
}

static void send_provisional(struct transaction *server, const struct transaction_input *input)
{
	transaction_start_timer(server, &server->repeat, NO_TIMER, input->now_ms);
	send_response(server, input);
}

static void send_trying(struct transaction *server, const struct transaction_input *input)
{
	server_transaction_respond(server->user, 100, NULL, NULL, input->now_ms);
}

static void send_final(struct transaction *server, const struct transaction_input *input)
{
	send_response(server, input);
	server->request = NULL;
	transaction_attach(server, NULL);
}

/* RFC 6026 leaves the repeats of a 2xx to the core. They are made here, where its text is. */
static void send_2xx(struct transaction *server, const struct transaction_input *input)
{
	send_response(server, input);
	server->request = NULL;
}

static void take_ack(struct transaction *server, const struct transaction_input *input)
{
	transaction_start_timer(server, &server->repeat, NO_TIMER, input->now_ms);
	transaction_keep(server, span_of(NULL));
	server_clean_up(server);
	trace_received(transaction_trace_label(server), input->message);
	transaction_notify(server, input->message, true);
}

static void report_no_ack(struct transaction *server, const struct transaction_input *input UNUSED)
{
	transaction_notify(server, NULL, true);
}

static void pass_cancel(struct transaction *server, const struct transaction_input *input)
{
	transaction_notify(server, input->message, false);
}

/* clang-format off */
/* RFC 6026 figure 7. */
static const struct transaction_row invite_server[TERMINATED] = {
	[PROCEEDING] = { TIMER_100, NO_TIMER, {
		[TIMER_100]  = { send_trying, UNCHANGED },
		[ON_REQUEST] = { resend, UNCHANGED },
		[ON_CANCEL]  = { pass_cancel, UNCHANGED },
		[ON_1XX]     = { send_provisional, UNCHANGED },
		[ON_2XX]     = { send_2xx, ACCEPTED },
		[ON_300_699] = { send_final, COMPLETED },
		[ON_RELEASE] = { NULL, TERMINATED },
	} },
	[ACCEPTED] = { TIMER_2XX, TIMER_L, {
		[TIMER_2XX]  = { repeat_response, UNCHANGED },
		[ON_ACK]     = { take_ack, UNCHANGED },
		[TIMER_L]    = { report_no_ack, TERMINATED },
	} },
	[COMPLETED] = { TIMER_G, TIMER_H, {
		[TIMER_G]    = { repeat_response, UNCHANGED },
		[ON_REQUEST] = { resend, UNCHANGED },
		[ON_ACK]     = { take_ack, CONFIRMED },
		[TIMER_H]    = { NULL, TERMINATED },
	} },
	[CONFIRMED] = { NO_TIMER, TIMER_I, {
		[TIMER_I]    = { NULL, TERMINATED },
	} },
};

/* RFC 3261 figure 8. */
static const struct transaction_row non_invite_server[TERMINATED] = {
	[TRYING] = { NO_TIMER, NO_TIMER, {
		[ON_1XX]     = { send_provisional, PROCEEDING },
		[ON_2XX]     = { send_final, COMPLETED },
		[ON_300_699] = { send_final, COMPLETED },
		[ON_RELEASE] = { NULL, TERMINATED },
	} },
	[PROCEEDING] = { NO_TIMER, NO_TIMER, {
		[ON_REQUEST] = { resend, UNCHANGED },
		[ON_1XX]     = { send_provisional, UNCHANGED },
		[ON_2XX]     = { send_final, COMPLETED },
		[ON_300_699] = { send_final, COMPLETED },
		[ON_RELEASE] = { NULL, TERMINATED },
	} },
	[COMPLETED] = { NO_TIMER, TIMER_J, {
		[ON_REQUEST] = { resend, UNCHANGED },
		[TIMER_J]    = { NULL, TERMINATED },
	} },
};
/* clang-format on */

int server_transaction_start(struct transactions *layer, struct transaction_user *user,
			     const struct message *request, int64_t now_ms)
{
	bool is_invite = message_method(request) == METHOD_INVITE;
	struct transaction *server;
	int err =
		transaction_new(&server, layer, &layer->servers,
				write_key(&layer->key, request->sip, message_method_name(request)),
				is_invite ? invite_server : non_invite_server);

	if (err)
		return err;
	server->clean_up = server_clean_up;
	server->request = request;
	server->hop = response_hop(request);
	server->sent_by_port = via_port(request->sip->sip_via);
	random_token(server->tag, sizeof(server->tag));
	transaction_attach(server, user);
	transaction_enter(server, is_invite ? PROCEEDING : TRYING, now_ms);
	return 0;
}

void server_transaction_set_tag(struct transaction_user *user, const char *tag)
{
	text_copy(user->transaction->tag, TAG_SIZE, tag);
}

/* Lets the ACK of a 2xx find the transaction. */
static int await_ack(struct transaction *server)
{
	struct transactions *layer = server->layer;
	struct transaction *earlier =
		find_accepted(layer, write_ack_key(&layer->key, server->request->sip, server->tag));
	int err = layer->key.failed ? ENOMEM : text_replace(&server->ack_key, layer->key.data);

	buf_clear(&layer->key);
	if (earlier)
		server_clean_up(earlier);
	if (!err && (err = table_add(&layer->by_ack, &server->ack_entry, server->ack_key)) != 0)
		text_replace(&server->ack_key, NULL);
	return err;
}

static void write_bare_500(struct buf *text, const struct message *request, const char *tag)
{
	buf_clear(text);
	writer_add_response(text, request, 500, NULL, tag, NULL);
}

int server_transaction_respond(struct transaction_user *user, int status, const char *phrase,
			       const struct content *content, int64_t now_ms)
{
	struct transaction *server = user->transaction;

	if (!server || !server->request)
		return 0;

	struct buf *text = &server->layer->text;

	writer_add_response(text, server->request, status, phrase, server->tag, content);

	int err = text->failed ? ENOMEM : 0;

	if (!err && status / 100 == 2 && server->machine == invite_server)
		err = await_ack(server);
	if (err && status >= 200) {
		write_bare_500(text, server->request, server->tag);
		status = 500;
	}
	if (!err || status >= 200)
		transaction_step(server, transaction_event_of(status),
				 &(struct transaction_input){ .now_ms = now_ms, .response = text });
	buf_clear(text);
	return err;
}

int transactions_send_response(struct transactions *layer, const struct message *request,
			       int status, const char *phrase, const struct content *content,
			       const char *trace_label)
{
	struct hop hop = response_hop(request);
	char tag[STATELESS_TAG_SIZE];
	struct buf *text = &layer->text;

	writer_add_response(text, request, status, phrase, stateless_tag(tag, request->sip),
			    content);

	int err = text->failed ? ENOMEM : 0;

	if (err && status >= 200)
		write_bare_500(text, request, tag);
	transactions_send_text(layer, &hop, trace_label);
	return err;
}

bool transactions_know(struct transactions *layer, const struct message *request)
{
	return find(layer, request, message_method_name(request)) != NULL;
}

static struct transaction *find_acknowledged(struct transactions *layer, const struct message *ack)
{
	struct transaction *server =
		find_accepted(layer, write_ack_key(&layer->key, ack->sip, NULL));

	buf_clear(&layer->key);
	if (server)
		return server;
	server = find(layer, ack, "INVITE");
	return server && server->state != ACCEPTED ? server : NULL;
}

/* RFC 3261 9.2. Returns the INVITE's transaction, or NULL. */
static struct transaction *answer_cancel(struct transactions *layer, const struct message *cancel,
					 int64_t now_ms)
{
	struct transaction *invite = find(layer, cancel, "INVITE");

	if (!invite)
		return NULL;

	struct transaction_user user = { .trace_label = transaction_trace_label(invite) };

	trace_received(user.trace_label, cancel);
	if (server_transaction_start(layer, &user, cancel, now_ms) == 0) {
		server_transaction_set_tag(&user, invite->tag);
		server_transaction_respond(&user, 200, NULL, NULL, now_ms);
	}
	return invite;
}

bool server_take_request(struct transactions *layer, const struct message *request, int64_t now_ms)
{
	enum method method = message_method(request);
	enum transaction_event event = method == METHOD_ACK ? ON_ACK : ON_REQUEST;
	struct transaction *server = event == ON_ACK
					     ? find_acknowledged(layer, request)
					     : find(layer, request, message_method_name(request));

	if (!server && method == METHOD_CANCEL) {
		server = answer_cancel(layer, request, now_ms);
		event = ON_CANCEL;
	}
	if (!server)
		return false;
	/* A NAT may have given the sender another port, or it may have connected anew. */
	if (event == ON_REQUEST && request->source.transport == server->hop.transport &&
	    addr_same_host(&request->source.addr, &server->hop.addr))
		server->hop = response_hop(request);
	transaction_step(server, event,
			 &(struct transaction_input){ .now_ms = now_ms, .message = request });
	return true;
}
