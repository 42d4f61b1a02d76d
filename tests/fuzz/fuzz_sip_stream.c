/*
 * Framing, the parser and the transactions together. The input is what a peer sends on a stream,
 * and each part between form feeds is a datagram too. Two requests of ours await their responses.
 */
#include "lib/base/log.h"
#include "lib/base/text.h"
#include "lib/sip/parser.h"
#include "lib/sip/transaction.h"
#include "tests/fuzz/fuzz.h"

#define MAX_MESSAGE_BYTES 4096
#define T1_MS 500
#define STEP_MS 300
#define WAITING 4

struct served_request {
	struct transaction_user user;
	struct message request;
};

static struct sip_parser *parser;
static struct transactions *layer;
static struct served_request served[WAITING];
static size_t taken;
static int64_t now_ms;

/* Whatever a peer has put into it, what we send is one message, whole. */
static int send_text(void *arg UNUSED, const struct hop *hop UNUSED, struct span text,
		     uint64_t *connection)
{
	struct frame frame;

	*connection = 0;
	REQUIRE(frame_datagram(&frame, text, SIZE_MAX) && frame.head.len == text.len);
	REQUIRE(frame.fault != FRAME_BAD_LENGTH);
	return 0;
}

static bool is_connected(void *arg UNUSED, const struct hop *hop UNUSED)
{
	return taken % 2;
}

static bool sent_by(void *arg UNUSED, const struct hop *hop UNUSED, char out[ADDR_TEXT_SIZE])
{
	return text_copy(out, ADDR_TEXT_SIZE, "192.0.2.1:5060");
}

static void wake_at(void *arg UNUSED, int64_t at_ms)
{
	REQUIRE(at_ms >= now_ms);
}

static void on_server_event(struct transaction_user *user, const struct message *message)
{
	if (message && message_method(message) == METHOD_CANCEL)
		server_transaction_respond(user, 487, NULL, NULL, now_ms);
}

static void on_response(struct transaction_user *user, const struct message *response)
{
	REQUIRE((user->transaction != NULL) == (message_status(response) < 200));
	if (message_status(response) == 183)
		client_transaction_cancel(user, NULL, now_ms);
}

static void let_go(struct served_request *server)
{
	transaction_release(&server->user);
	message_free(&server->request);
}

/* The request's CSeq chooses the response. */
static void serve(struct message *request)
{
	static const int statuses[] = { 0, 180, 200, 486 };
	struct served_request *server = &served[taken % WAITING];
	int status = statuses[message_cseq(request) % ARRAY_LEN(statuses)];

	let_go(server);
	*server = (struct served_request){ .user.notify = on_server_event, .request = *request };
	request->msg = NULL;
	REQUIRE(server_transaction_start(layer, &server->user, &server->request, now_ms) == 0);
	REQUIRE(transactions_know(layer, &server->request));
	server_transaction_set_tag(&server->user, "ours");
	if (status)
		server_transaction_respond(&server->user, status, NULL, NULL, now_ms);
}

static void take(const struct frame *frame, const struct hop *source)
{
	struct parser_refusal refusal;
	struct message message;

	taken++;
	if (!parser_read(parser, frame, source, &message, &refusal)) {
		if (refusal.status)
			transactions_send_response(layer, &message, refusal.status, refusal.phrase,
						   NULL, NULL);
	} else if (!transactions_take(layer, &message, now_ms) && !message_status(&message) &&
		   message_method(&message) != METHOD_ACK) {
		fuzz_accept();
		serve(&message);
	}
	message_free(&message);
	now_ms += STEP_MS;
	transactions_expire(layer, now_ms);
}

static void take_stream(struct span input, const struct hop *source)
{
	struct framer framer = { .max_bytes = MAX_MESSAGE_BYTES };
	enum framer_result result;
	struct frame frame;

	while (input.len) {
		framer_add(&framer, span_cut(&input, '\f'));
		while ((result = framer_next(&framer, &frame)) != FRAMER_NEEDS_MORE) {
			if (result != FRAMER_PING)
				take(&frame, source);
		}
	}
	framer_free(&framer);
}

static void take_datagrams(struct span input, const struct hop *source)
{
	struct frame frame;

	while (input.len) {
		if (frame_datagram(&frame, span_cut(&input, '\f'), MAX_MESSAGE_BYTES))
			take(&frame, source);
	}
}

static void run(struct span input, const char *peer)
{
	static const struct transaction_io io = { send_text, is_connected, sent_by, wake_at };
	static const char *const methods[] = { "INVITE", "BYE" };
	struct transaction_user clients[ARRAY_LEN(methods)];
	struct outgoing_request request = {
		.head = { .uri = "sip:b",
			  .from = "<sip:a>",
			  .to = "<sip:b>",
			  .call_id = "c",
			  .cseq = 1 },
		.branch = "z9hG4bKours",
	};

	taken = 0;
	REQUIRE(hop_parse(&request.hop, peer) == 0);
	REQUIRE(transactions_new(&layer, &(struct transaction_settings){ T1_MS, 1300 }, &io,
				 NULL) == 0);
	for (size_t i = 0; i < ARRAY_LEN(methods); i++) {
		clients[i] = (struct transaction_user){ .notify = on_response };
		request.head.method = methods[i];
		REQUIRE(client_transaction_start(layer, &clients[i], &request, now_ms) == 0);
	}
	request.hop.accepted = request.hop.transport != TRANSPORT_UDP;
	(request.hop.accepted ? take_stream : take_datagrams)(input, &request.hop);

	/* Once their users have let go, all transactions end by themselves. */
	for (size_t i = 0; i < WAITING; i++)
		let_go(&served[i]);
	transaction_release(&clients[0]);
	now_ms += (int64_t)TIMEOUT_IN_T1 * T1_MS;
	transactions_expire(layer, now_ms);
	REQUIRE(transactions_server_count(layer) + transactions_client_count(layer) == 0);
	transactions_free(layer);
}

int LLVMFuzzerInitialize(UNUSED int *argc, UNUSED char ***argv)
{
	log_set_level(LEVEL_ERROR);
	REQUIRE(parser_new(&parser) == 0);
	return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t len)
{
	struct span input = { (const char *)data, len };

	run(input, "tcp:192.0.2.9:5070");
	run(input, "udp:192.0.2.9:5070");
	return 0;
}
