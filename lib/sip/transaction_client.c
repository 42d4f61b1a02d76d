/* Client transactions (RFC 3261 17.1, RFC 6026 7.2). */
#include <errno.h>
#include <stdlib.h>

#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_status.h>

#include "lib/base/random.h"
#include "lib/sip/trace.h"
#include "lib/sip/transaction_private.h"

#define RANDOM_BRANCH_SIZE (sizeof(BRANCH_COOKIE) + 16)
#define UDP_PAYLOAD_MAX 65507

/* RFC 3261 17.1.3 */
static struct buf *write_key(struct buf *key, const char *method, const char *branch)
{
	buf_add_text(key, method);
	buf_add_text(key, " ");
	buf_add_text(key, branch);
	return key;
}

static const char *branch_of(const struct transaction *client)
{
	return client->key + strcspn(client->key, " ") + 1;
}

static struct span text_of(const struct transaction *client)
{
	return (struct span){ client->text, client->len };
}

static bool make_via(const struct transactions *layer, struct via *via, const struct hop *hop)
{
	via->transport = hop->transport;
	return layer->io->sent_by(layer->arg, hop, via->sent_by);
}

static bool change_transport(struct transaction *client, enum transport transport)
{
	struct via via = { .branch = branch_of(client) };
	struct hop hop = client->hop;
	struct buf text = { 0 };

	hop.transport = transport;
	if (!client->len || !make_via(client->layer, &via, &hop))
		return false;
	writer_add_with_other_via(&text, text_of(client), &via);
	transaction_keep(client, span_of_buf(&text));
	buf_free(&text);
	client->hop = hop;
	return true;
}

static int send_text(struct transaction *client)
{
	const struct transactions *layer = client->layer;

	return client->len ? layer->io->send(layer->arg, &client->hop, text_of(client),
					     &client->connection)
			   : ENOMEM;
}

/* RFC 3261 18.1.1 */
static bool return_to_udp(struct transaction *client, int64_t now_ms)
{
	if (!client->may_use_udp)
		return false;
	client->may_use_udp = client->may_reconnect = false;
	if (!change_transport(client, TRANSPORT_UDP))
		return false;
	transaction_start_timer(client, &client->repeat, client->repeat.event, now_ms);
	return send_text(client) == 0;
}

/* The user hears of it from a timer, and so never from within a call of its own. */
static void fail(struct transaction *client, const char *reason, int64_t now_ms)
{
	if (return_to_udp(client, now_ms))
		return;
	client->failure = reason;
	transaction_start_timer(client, &client->repeat, ON_TRANSPORT_ERROR, now_ms);
}

static void transmit(struct transaction *client, int64_t now_ms)
{
	int err = send_text(client);

	if (err)
		fail(client, strerror(err), now_ms);
}

void transactions_fail(struct transactions *layer, const struct hop_failure *failure,
		       int64_t now_ms)
{
	struct transaction *client;

	LIST_FOREACH (client, &layer->unanswered, unanswered) {
		if (client->connection != failure->connection || client->failure ||
		    !hop_equal(&client->hop, failure->hop))
			continue;
		if (client->may_reconnect) {
			client->may_reconnect = false;
			transmit(client, now_ms);
		} else {
			fail(client, failure->reason, now_ms);
		}
	}
}

static void note_answer(struct transaction *client)
{
	if (client->unanswered.le_prev)
		LIST_REMOVE(client, unanswered);
	client->unanswered.le_prev = NULL;
	client->may_use_udp = false;
}

static void drop_cancel(struct transaction *client)
{
	if (client->cancel)
		content_free(client->cancel);
	free(client->cancel);
	client->cancel = NULL;
	client->cancel_due = false;
}

static void client_clean_up(struct transaction *client)
{
	note_answer(client);
	drop_cancel(client);
}

static void repeat_request(struct transaction *client, const struct transaction_input *input)
{
	const struct transactions *layer = client->layer;

	if (client->hop.transport == TRANSPORT_UDP) {
		transaction_back_off(client, input->now_ms);
		transmit(client, input->now_ms);
	} else if (client->may_use_udp && !layer->io->is_connected(layer->arg, &client->hop)) {
		fail(client, strerror(ETIMEDOUT), input->now_ms);
	}
}

static void pass_provisional(struct transaction *client, const struct transaction_input *input)
{
	note_answer(client);
	transaction_notify(client, input->message, false);
}

static void pass_final(struct transaction *client, const struct transaction_input *input)
{
	client_clean_up(client);
	transaction_keep(client, span_of(NULL));
	transaction_notify(client, input->message, true);
}

/* RFC 3261 8.1.3.1. It takes no memory, so the user always hears of the end. */
static void pass_local(struct transaction *client, int status, const char *failure)
{
	char method[32];
	sip_status_t line = { .st_status = status, .st_phrase = sip_status_phrase(status) };
	sip_cseq_t cseq = { .cs_seq = client->cseq, .cs_method_name = method };
	sip_addr_t nobody = { 0 };
	const sip_t sip = { .sip_common[0].h_class = (void *)sip_default_mclass(),
			    .sip_status = &line,
			    .sip_from = &nobody,
			    .sip_to = &nobody,
			    .sip_cseq = &cseq };

	span_copy(method, sizeof(method), (struct span){ client->key, strcspn(client->key, " ") });
	cseq.cs_method = sip_method_code(method);
	transaction_notify(
		client, &(struct message){ .sip = &sip, .source = client->hop, .failure = failure },
		true);
}

static void time_out(struct transaction *client, const struct transaction_input *input UNUSED)
{
	pass_local(client, 408, "no answer");
}

static void report_error(struct transaction *client, const struct transaction_input *input UNUSED)
{
	pass_local(client, 503, client->failure);
}

static void repeat_ack(struct transaction *client, const struct transaction_input *input UNUSED)
{
	send_text(client);
}

static void acknowledge(struct transaction *client, const struct transaction_input *input)
{
	struct buf *ack = &client->layer->text;

	if (client->len)
		writer_add_failure_ack(ack, text_of(client), input->message);
	transaction_keep(client, span_of_buf(ack));
	transactions_send_text(client->layer, &client->hop, transaction_trace_label(client));
	client_clean_up(client);
	transaction_notify(client, input->message, true);
}

static void defer_cancel(struct transaction *client, const struct transaction_input *input)
{
	if (client->cancel_due)
		return;
	client->cancel_due = true;
	client->cancel = input->content ? malloc(sizeof(*client->cancel)) : NULL;
	if (client->cancel)
		content_copy(client->cancel, input->content);
}

static void send_cancel(struct transaction *invite, const struct transaction_input *input);

static void proceed(struct transaction *client, const struct transaction_input *input)
{
	if (client->len)
		transaction_truncate(client, writer_invite_prefix(text_of(client)).len);
	if (client->cancel_due)
		send_cancel(client, &(struct transaction_input){ .now_ms = input->now_ms,
								 .content = client->cancel });
	drop_cancel(client);
	pass_provisional(client, input);
}

/* clang-format off */
/* RFC 6026 figure 5. Further 2xx responses are for the core, which does not need the transaction. */
static const struct transaction_row invite_client[TERMINATED] = {
	[CALLING] = { TIMER_A, TIMER_B, {
		[TIMER_A]            = { repeat_request, UNCHANGED },
		[TIMER_B]            = { time_out, TERMINATED },
		[ON_1XX]             = { proceed, PROCEEDING },
		[ON_2XX]             = { pass_final, ACCEPTED },
		[ON_300_699]         = { acknowledge, COMPLETED },
		[ON_CANCEL]          = { defer_cancel, UNCHANGED },
		[ON_TRANSPORT_ERROR] = { report_error, TERMINATED },
		[ON_RELEASE]         = { NULL, TERMINATED },
	} },
	[PROCEEDING] = { NO_TIMER, NO_TIMER, {
		[ON_1XX]             = { pass_provisional, UNCHANGED },
		[ON_2XX]             = { pass_final, ACCEPTED },
		[ON_300_699]         = { acknowledge, COMPLETED },
		[ON_CANCEL]          = { send_cancel, UNCHANGED },
		[TIMER_B]            = { time_out, TERMINATED }, /* started by the CANCEL */
		[ON_RELEASE]         = { NULL, TERMINATED },
	} },
	[ACCEPTED] = { NO_TIMER, TIMER_M, {
		[TIMER_M]            = { NULL, TERMINATED },
	} },
	[COMPLETED] = { NO_TIMER, TIMER_D, {
		[ON_300_699]         = { repeat_ack, UNCHANGED },
		[TIMER_D]            = { NULL, TERMINATED },
	} },
};

/* RFC 3261 figure 6. */
static const struct transaction_row non_invite_client[TERMINATED] = {
	[TRYING] = { TIMER_E, TIMER_F, {
		[TIMER_E]            = { repeat_request, UNCHANGED },
		[TIMER_F]            = { time_out, TERMINATED },
		[ON_1XX]             = { pass_provisional, PROCEEDING },
		[ON_2XX]             = { pass_final, COMPLETED },
		[ON_300_699]         = { pass_final, COMPLETED },
		[ON_TRANSPORT_ERROR] = { report_error, TERMINATED },
	} },
	[PROCEEDING] = { TIMER_E, TIMER_F, {
		[TIMER_E]            = { repeat_request, UNCHANGED },
		[TIMER_F]            = { time_out, TERMINATED },
		[ON_1XX]             = { pass_provisional, UNCHANGED },
		[ON_2XX]             = { pass_final, COMPLETED },
		[ON_300_699]         = { pass_final, COMPLETED },
		[ON_TRANSPORT_ERROR] = { report_error, TERMINATED },
	} },
	[COMPLETED] = { NO_TIMER, TIMER_K, {
		[TIMER_K]            = { NULL, TERMINATED },
	} },
};
/* clang-format on */

/* With a copy of layer->text, if there is memory for one. */
static int prepare(struct transaction **clientp, struct transactions *layer, const char *method,
		   const char *branch)
{
	bool is_invite = strcmp(method, "INVITE") == 0;
	int err = layer->text.failed
			  ? ENOMEM
			  : transaction_new(clientp, layer, &layer->clients,
					    write_key(&layer->key, method, branch),
					    is_invite ? invite_client : non_invite_client);

	if (err)
		return err;
	(*clientp)->clean_up = client_clean_up;
	transaction_keep(*clientp, span_of_buf(&layer->text));
	if ((*clientp)->len)
		return 0;
	transaction_discard(*clientp);
	return ENOMEM;
}

static void launch(struct transaction *client, const char *trace_label, int64_t now_ms)
{
	struct transactions *layer = client->layer;

	client->may_reconnect = client->hop.transport != TRANSPORT_UDP && !client->hop.accepted &&
				layer->io->is_connected(layer->arg, &client->hop);
	LIST_INSERT_HEAD(&layer->unanswered, client, unanswered);
	transaction_enter(client, client->machine == invite_client ? CALLING : TRYING, now_ms);
	trace_sent(trace_label, text_of(client));
	transmit(client, now_ms);
}

/* RFC 3261 9.1: it goes the INVITE's way, and the final response is then awaited for 64*T1. */
static void send_cancel(struct transaction *invite, const struct transaction_input *input)
{
	struct transactions *layer = invite->layer;
	const struct content *content = input->content;
	struct transaction *cancel;

	if (invite->end.event == TIMER_B)
		return;
	transaction_start_timer(invite, &invite->end, TIMER_B, input->now_ms);
	if (!invite->len)
		return;
	writer_add_cancel(&layer->text, text_of(invite), invite->cseq,
			  content && !content_has_failed(content) ? content : NULL);
	if (prepare(&cancel, layer, "CANCEL", branch_of(invite)) != 0) {
		transactions_send_text(layer, &invite->hop, transaction_trace_label(invite));
		return;
	}
	buf_clear(&layer->text);
	cancel->hop = invite->hop;
	launch(cancel, transaction_trace_label(invite), input->now_ms);
}

static int write_outgoing(struct transactions *layer, const struct outgoing_request *request,
			  struct via *via, char random_branch[RANDOM_BRANCH_SIZE])
{
	size_t cookie_len = strlen(BRANCH_COOKIE);

	via->branch = request->branch ? request->branch : random_branch;
	if (!request->branch) {
		memcpy(random_branch, BRANCH_COOKIE, sizeof(BRANCH_COOKIE));
		random_token(random_branch + cookie_len, RANDOM_BRANCH_SIZE - cookie_len);
	}
	if (!make_via(layer, via, &request->hop))
		return EAFNOSUPPORT;
	writer_add_request(&layer->text, &request->head, via, request->content);
	return 0;
}

int client_transaction_start(struct transactions *layer, struct transaction_user *user,
			     const struct outgoing_request *request, int64_t now_ms)
{
	char random_branch[RANDOM_BRANCH_SIZE];
	struct transaction *client;
	struct via via;
	int err = write_outgoing(layer, request, &via, random_branch);

	if (!err)
		err = prepare(&client, layer, request->head.method, via.branch);
	buf_clear(&layer->text);
	if (err)
		return err;
	client->hop = request->hop;
	client->cseq = request->head.cseq;
	if (client->hop.transport == TRANSPORT_UDP &&
	    (client->len > layer->settings.udp_mtu_bytes || client->len > UDP_PAYLOAD_MAX))
		client->may_use_udp = change_transport(client, TRANSPORT_TCP);
	transaction_attach(client, user);
	launch(client, user->trace_label, now_ms);
	return 0;
}

void transactions_send_request(struct transactions *layer, const struct outgoing_request *request,
			       const char *trace_label)
{
	char random_branch[RANDOM_BRANCH_SIZE];
	struct via via;

	if (write_outgoing(layer, request, &via, random_branch) == 0)
		transactions_send_text(layer, &request->hop, trace_label);
}

void client_transaction_cancel(struct transaction_user *user, const struct content *content,
			       int64_t now_ms)
{
	if (user->transaction)
		transaction_step(
			user->transaction, ON_CANCEL,
			&(struct transaction_input){ .now_ms = now_ms, .content = content });
}

bool client_take_response(struct transactions *layer, const struct message *response,
			  int64_t now_ms)
{
	const char *branch = response->sip->sip_via->v_branch;
	enum transaction_event event = transaction_event_of(message_status(response));
	struct transaction *client =
		branch ? transaction_find(
				 &layer->clients,
				 write_key(&layer->key, message_method_name(response), branch))
		       : NULL;

	/* After a failure too: a 2xx that nobody acknowledged would leave its sender in a call. */
	if (!client ||
	    (event == ON_2XX && client->machine == invite_client && client->state >= ACCEPTED))
		return false;
	trace_received(transaction_trace_label(client), response);
	transaction_step(client, event,
			 &(struct transaction_input){ .now_ms = now_ms, .message = response });
	return true;
}
