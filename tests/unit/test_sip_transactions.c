/* Each transition and timer of the four transaction machines, on a fake clock. */
#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/sip/parser.h"
#include "lib/sip/transaction.h"

#define T1 500
#define T2 4000
#define T4 5000
#define TIMEOUT 32000
#define MTU 1300
#define NEVER INT64_MAX

#define VIA "Via: SIP/2.0/UDP 192.0.2.9:5070;branch=z9hG4bKone\r\n"
#define OTHER_VIA "Via: SIP/2.0/UDP 192.0.2.9:5070;branch=z9hG4bKtwo\r\n"
#define FROM "From: <sip:ana@example.org>;tag=a\r\n"
#define TO "To: <sip:ben@example.org>\r\n"
#define TAGGED_TO "To: <sip:ben@example.org>;tag=b\r\n"

static struct {
	struct parser *parser;
	struct transactions *layer;
	struct transaction_user user;
	struct message request; /* of the server transaction */
	struct hop peer;
	int64_t now_ms, wake_ms;
	int send_error;
	bool connected;
	struct buf events; /* ">" and what was sent, "<" and what the user was told */
	struct buf last_sent;
	struct hop last_hop;
} rig;

static void note(const char *direction, struct span word)
{
	buf_printf(&rig.events, "%s%s%.*s", rig.events.len ? " " : "", direction, (int)word.len,
		   word.data);
}

#define assert_events(expected)                                                                    \
	do {                                                                                       \
		assert_string_equal(buf_text(&rig.events), expected);                              \
		buf_free(&rig.events);                                                             \
	} while (0)

#define assert_sent_has(text) assert_non_null(strstr(buf_text(&rig.last_sent), text))

static int send_text(void *arg UNUSED, const struct hop *hop, struct span text,
		     uint64_t *connection)
{
	*connection = hop->transport != TRANSPORT_UDP;
	if (rig.send_error)
		return rig.send_error;
	buf_free(&rig.last_sent);
	buf_add(&rig.last_sent, text.data, text.len);
	rig.last_hop = *hop;
	span_skip(&text, "SIP/2.0 ");
	note(">", span_cut(&text, ' '));
	return 0;
}

static bool is_connected(void *arg UNUSED, const struct hop *hop UNUSED)
{
	return rig.connected;
}

static bool sent_by(void *arg UNUSED, const struct hop *hop, char out[ADDR_TEXT_SIZE])
{
	text_format(out, ADDR_TEXT_SIZE, "192.0.2.1:%d", 5060 + hop->transport);
	return hop->transport != TRANSPORT_TLS;
}

static void wake_at(void *arg UNUSED, int64_t at_ms)
{
	rig.wake_ms = at_ms;
}

static void notify(struct transaction_user *user UNUSED, const struct message *message)
{
	char word[64] = "nothing";

	if (message && message_status(message))
		text_format(word, sizeof(word), "%d%s", message_status(message),
			    message_is_local(message) ? "-local" : "");
	else if (message)
		text_copy(word, sizeof(word), message_method_name(message));
	note("<", span_of(word));
}

static int set_up(void **state UNUSED)
{
	static const struct transaction_io io = { send_text, is_connected, sent_by, wake_at };

	memset(&rig, 0, sizeof(rig));
	rig.user.notify = notify;
	rig.wake_ms = NEVER;
	return hop_parse(&rig.peer, "udp:192.0.2.9:5070") || parser_new(&rig.parser) ||
	       transactions_new(&rig.layer, &(struct transaction_settings){ T1, MTU }, &io, NULL);
}

static int tear_down(void **state UNUSED)
{
	transactions_free(rig.layer);
	message_free(&rig.request);
	parser_free(rig.parser);
	buf_free(&rig.events);
	buf_free(&rig.last_sent);
	return 0;
}

static void use_tcp(void)
{
	rig.peer.transport = TRANSPORT_TCP;
}

/* Timers run only when the layer has asked to be woken. */
static void advance(int64_t ms)
{
	int64_t until_ms = rig.now_ms + ms;

	while (rig.wake_ms <= until_ms) {
		rig.now_ms = rig.wake_ms;
		rig.wake_ms = NEVER;
		transactions_expire(rig.layer, rig.now_ms);
	}
	rig.now_ms = until_ms;
}

#define assert_after(ms, expected)                                                                 \
	do {                                                                                       \
		advance((ms)-1);                                                                   \
		assert_events("");                                                                 \
		advance(1);                                                                        \
		assert_events(expected);                                                           \
	} while (0)

static size_t held(void)
{
	return transactions_client_count(rig.layer) + transactions_server_count(rig.layer);
}

#define assert_gone_after(ms)                                                                      \
	do {                                                                                       \
		advance((ms)-1);                                                                   \
		assert_int_equal(held(), 1);                                                       \
		advance(1);                                                                        \
		assert_int_equal(held(), 0);                                                       \
		assert_events("");                                                                 \
	} while (0)

static void parse(struct message *message, const char *text)
{
	struct parser_refusal refusal;
	struct frame frame;

	assert_true(frame_datagram(&frame, span_of(text), 65535));
	assert_true(parser_read(rig.parser, &frame, &rig.peer, message, &refusal));
}

static bool take(const char *text)
{
	struct message message;

	parse(&message, text);

	bool taken = transactions_take(rig.layer, &message, rig.now_ms);

	message_free(&message);
	return taken;
}

static int start_with(const char *method, const struct content *content)
{
	const struct outgoing_request request = {
		.head = { method, "sip:ben@192.0.2.9", "<sip:core;lr>", "<sip:ana@example.org>",
			  "a", "<sip:ben@example.org>", NULL, "call", 7, 69 },
		.content = content,
		.branch = "z9hG4bKone",
		.hop = rig.peer,
	};

	return client_transaction_start(rig.layer, &rig.user, &request, rig.now_ms);
}

static void start(const char *method)
{
	assert_int_equal(start_with(method, NULL), 0);
	assert_string_equal(buf_text(&rig.events) + 1, method);
	buf_free(&rig.events);
}

static void start_large_invite(void)
{
	struct content content = { 0 };

	content_headerf(&content, "Subject", "%*d", MTU, 1);
	assert_int_equal(start_with("INVITE", &content), 0);
	content_free(&content);
	assert_events(">INVITE");
	assert_sent_has("\r\nVia: SIP/2.0/TCP 192.0.2.1:5061;rport;branch=z9hG4bKone\r\nRoute");
}

static bool answer(int status, const char *method)
{
	char text[512];

	text_format(text, sizeof(text),
		    "SIP/2.0 %d Phrase\r\n" VIA FROM TAGGED_TO
		    "Call-ID: call\r\nCSeq: 7 %s\r\n\r\n",
		    status, method);
	return take(text);
}

static void fail_hop(enum transport transport, uint64_t connection)
{
	struct hop hop = rig.peer;

	hop.transport = transport;
	transactions_fail(rig.layer, &(struct hop_failure){ &hop, connection, "refused" },
			  rig.now_ms);
	advance(0);
}

static const char *request_text(const char *method, const char *headers)
{
	static char text[512];

	text_format(text, sizeof(text),
		    "%s sip:ben@example.org SIP/2.0\r\n%sCall-ID: call\r\nCSeq: 7 %s\r\n\r\n",
		    method, headers, method);
	return text;
}

static bool ask(const char *method, const char *headers)
{
	return take(request_text(method, headers));
}

static void serve(const char *method, const char *headers)
{
	assert_false(ask(method, headers));
	parse(&rig.request, request_text(method, headers));
	assert_int_equal(server_transaction_start(rig.layer, &rig.user, &rig.request, rig.now_ms),
			 0);
	server_transaction_set_tag(&rig.user, "b");
}

static void respond(int status)
{
	server_transaction_respond(&rig.user, status, NULL, NULL, rig.now_ms);
}

/* T1, doubling up to T2, until just before 64*T1. Returns what is left of that. */
static int64_t assert_repeats_up_to_t2(const char *event)
{
	int64_t waited_ms = 0;

	for (int64_t gap_ms = T1; waited_ms + gap_ms < TIMEOUT;
	     gap_ms = gap_ms < T2 ? 2 * gap_ms : T2) {
		assert_after(gap_ms, event);
		waited_ms += gap_ms;
	}
	return TIMEOUT - waited_ms;
}

static void an_invite_is_repeated_by_timer_a_until_timer_b(void **state UNUSED)
{
	start("INVITE");
	for (int64_t gap_ms = T1; gap_ms <= 32 * T1; gap_ms *= 2)
		assert_after(gap_ms, ">INVITE");
	assert_after(T1, "<408-local");
	assert_null(rig.user.transaction);
	assert_int_equal(held(), 0);
}

static void over_tcp_requests_are_not_repeated_but_time_out(void **state UNUSED)
{
	use_tcp();
	start("INVITE");
	assert_after(TIMEOUT, "<408-local");
	start("BYE");
	assert_after(TIMEOUT, "<408-local");
}

static void a_provisional_response_stops_an_invites_timers(void **state UNUSED)
{
	start("INVITE");
	assert_true(answer(100, "INVITE") && answer(180, "INVITE"));
	advance(10 * TIMEOUT);
	fail_hop(TRANSPORT_UDP, 0);
	assert_events("<100 <180");
	assert_true(answer(200, "INVITE"));
	assert_events("<200");
	assert_gone_after(TIMEOUT);
}

static void an_accepted_invite_leaves_further_2xx_to_the_core_until_timer_m(void **state UNUSED)
{
	start("INVITE");
	assert_true(answer(200, "INVITE"));
	assert_null(rig.user.transaction);
	assert_false(answer(200, "INVITE"));
	assert_true(answer(180, "INVITE") && answer(486, "INVITE"));
	assert_events("<200");
	assert_gone_after(TIMEOUT);
}

static void a_refusal_is_acknowledged_again_until_timer_d(void **state UNUSED)
{
	start("INVITE");
	assert_true(answer(486, "INVITE") && answer(486, "INVITE") && answer(180, "INVITE"));
	assert_events(">ACK <486 >ACK");
	assert_string_equal(buf_text(&rig.last_sent),
			    "ACK sip:ben@192.0.2.9 SIP/2.0\r\n"
			    "Via: SIP/2.0/UDP 192.0.2.1:5060;rport;branch=z9hG4bKone\r\n"
			    "Route: <sip:core;lr>\r\n" FROM "Call-ID: call\r\n" TAGGED_TO
			    "CSeq: 7 ACK\r\nMax-Forwards: 70\r\nContent-Length: 0\r\n\r\n");
	assert_false(answer(200, "INVITE"));
	assert_gone_after(TIMEOUT);
}

static void over_tcp_timers_d_and_k_are_zero(void **state UNUSED)
{
	use_tcp();
	start("INVITE");
	assert_true(answer(180, "INVITE") && answer(603, "INVITE"));
	assert_events("<180 >ACK <603");
	start("BYE");
	assert_true(answer(200, "BYE"));
	advance(0);
	assert_int_equal(held(), 0);
}

static void a_cancel_waits_for_a_provisional_response(void **state UNUSED)
{
	struct content content = { 0 };

	start("INVITE");
	content_header(&content, "Reason", "SIP;cause=200");
	client_transaction_cancel(&rig.user, &content, rig.now_ms);
	content_free(&content);
	assert_after(T1, ">INVITE");
	assert_true(answer(100, "INVITE"));
	assert_events(">CANCEL <100");
	assert_string_equal(buf_text(&rig.last_sent),
			    "CANCEL sip:ben@192.0.2.9 SIP/2.0\r\n"
			    "Via: SIP/2.0/UDP 192.0.2.1:5060;rport;branch=z9hG4bKone\r\n"
			    "Route: <sip:core;lr>\r\n" FROM "Call-ID: call\r\n" TO
			    "CSeq: 7 CANCEL\r\nMax-Forwards: 70\r\nReason: SIP;cause=200\r\n"
			    "Content-Length: 0\r\n\r\n");
	assert_after(T1, ">CANCEL");
	assert_true(answer(200, "CANCEL") && answer(487, "INVITE"));
	assert_events(">ACK <487");
}

static void a_cancelled_invite_without_a_final_response_times_out(void **state UNUSED)
{
	start("INVITE");
	assert_true(answer(180, "INVITE"));
	advance(3 * TIMEOUT);
	client_transaction_cancel(&rig.user, NULL, rig.now_ms);
	assert_true(answer(200, "CANCEL") && answer(183, "INVITE"));
	client_transaction_cancel(&rig.user, NULL, rig.now_ms);
	assert_events("<180 >CANCEL <183");
	assert_after(TIMEOUT, "<408-local");
}

static void a_final_response_makes_a_waiting_cancel_needless(void **state UNUSED)
{
	start("INVITE");
	client_transaction_cancel(&rig.user, NULL, rig.now_ms);
	assert_true(answer(200, "INVITE") && answer(180, "INVITE"));
	assert_events("<200");
}

static void a_released_invite_ends_and_a_released_bye_goes_on(void **state UNUSED)
{
	for (int provisional = 0; provisional < 2; provisional++) {
		start("INVITE");
		if (provisional)
			assert_true(answer(180, "INVITE"));
		transaction_release(&rig.user);
		assert_int_equal(held(), 0);
	}
	assert_events("<180");
	start("BYE");
	transaction_release(&rig.user);
	assert_after(T1, ">BYE");
	assert_true(answer(200, "BYE"));
	assert_gone_after(T4);
}

static void another_request_is_repeated_by_timer_e_until_timer_f(void **state UNUSED)
{
	start("MESSAGE");

	int64_t left_ms = assert_repeats_up_to_t2(">MESSAGE");

	assert_after(left_ms, "<408-local");
	assert_int_equal(held(), 0);
}

static void after_a_provisional_response_timer_e_is_t2_and_timer_f_runs_on(void **state UNUSED)
{
	start("NOTIFY");
	advance(T1 - 1);
	assert_true(answer(100, "NOTIFY") && answer(100, "NOTIFY"));
	advance(1);
	assert_events("<100 <100 >NOTIFY");
	for (int i = 0; i < 7; i++)
		assert_after(T2, ">NOTIFY");
	assert_after(TIMEOUT - T1 - 7 * T2, "<408-local");
}

static void a_final_response_is_passed_on_once_and_absorbed_until_timer_k(void **state UNUSED)
{
	for (int i = 0; i < 4; i++) {
		int status = i % 2 ? 481 : 200;

		start("BYE");
		if (i >= 2) {
			assert_true(answer(100, "BYE"));
			assert_events("<100");
		}
		assert_true(answer(status, "BYE") && answer(status, "BYE"));
		assert_events(i % 2 ? "<481" : "<200");
		assert_gone_after(T4);
		assert_false(answer(status, "BYE"));
	}
}

static void a_response_must_have_the_branch_and_the_method(void **state UNUSED)
{
	start("INVITE");
	assert_false(answer(200, "CANCEL"));
	assert_false(take("SIP/2.0 180 Ringing\r\n" OTHER_VIA FROM TO
			  "Call-ID: call\r\nCSeq: 7 INVITE\r\n\r\n"));
	assert_int_equal(start_with("INVITE", NULL), EEXIST);
	rig.peer.transport = TRANSPORT_TLS;
	assert_int_equal(start_with("BYE", NULL), EAFNOSUPPORT);
	assert_events("");
}

static void a_failure_to_send_is_a_503_but_not_within_the_call(void **state UNUSED)
{
	rig.send_error = ENETUNREACH;
	assert_int_equal(start_with("INVITE", NULL), 0);
	assert_events("");
	advance(0);
	assert_events("<503-local");

	rig.send_error = 0;
	start("BYE");
	assert_true(answer(100, "BYE"));
	assert_events("<100");
	rig.send_error = ENETUNREACH;
	assert_after(T1, "<503-local");
	assert_int_equal(held(), 0);
}

static void a_failure_of_the_hop_ends_only_what_went_that_way(void **state UNUSED)
{
	start("BYE");
	fail_hop(TRANSPORT_TCP, 0);
	fail_hop(TRANSPORT_UDP, 1);
	assert_events("");
	fail_hop(TRANSPORT_UDP, 0);
	assert_events("<503-local");
}

static void a_request_on_an_old_connection_that_closes_is_sent_once_more(void **state UNUSED)
{
	use_tcp();
	rig.connected = true;
	start("INVITE");
	fail_hop(TRANSPORT_TCP, 1);
	assert_events(">INVITE");
	fail_hop(TRANSPORT_TCP, 1);
	assert_events("<503-local");
}

static void a_large_request_returns_to_udp_if_tcp_is_refused(void **state UNUSED)
{
	start_large_invite();
	fail_hop(TRANSPORT_TCP, 1);
	assert_events(">INVITE");
	assert_sent_has("\r\nVia: SIP/2.0/UDP 192.0.2.1:5060;rport;branch=z9hG4bKone\r\nRoute");
	assert_int_equal(rig.last_hop.transport, TRANSPORT_UDP);
	assert_after(T1, ">INVITE");
}

static void a_large_request_returns_to_udp_if_tcp_is_not_answered(void **state UNUSED)
{
	start_large_invite();
	assert_after(T4, ">INVITE");
	assert_int_equal(rig.last_hop.transport, TRANSPORT_UDP);
}

static void a_large_request_stays_on_tcp_once_connected(void **state UNUSED)
{
	start_large_invite();
	rig.connected = true;
	advance(2 * T4);
	assert_true(answer(486, "INVITE"));
	assert_events(">ACK <486");
	assert_int_equal(rig.last_hop.transport, TRANSPORT_TCP);
}

static void an_invite_gets_100_after_200_ms_and_its_repeat_the_last_1xx(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO "Timestamp: 12\r\n");
	assert_true(ask("INVITE", VIA FROM TO));
	assert_after(200, ">100");
	assert_sent_has("\r\nTimestamp: 12\r\n" FROM TO);
	assert_true(ask("INVITE", VIA FROM TO));
	respond(180);
	assert_true(ask("INVITE", VIA FROM TO));
	advance(10 * TIMEOUT);
	assert_events(">100 >180 >180");
	assert_sent_has(TAGGED_TO);
}

static void an_early_provisional_response_spares_the_100(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(183);
	advance(TIMEOUT);
	assert_events(">183");
}

static void a_2xx_is_repeated_on_any_transport_until_timer_l(void **state UNUSED)
{
	use_tcp();
	serve("INVITE", VIA FROM TO);
	respond(200);
	respond(486);
	assert_true(ask("INVITE", VIA FROM TO));
	assert_events(">200");

	int64_t left_ms = assert_repeats_up_to_t2(">200");

	assert_after(left_ms, "<nothing");
	assert_int_equal(held(), 0);
}

static void the_ack_of_a_2xx_is_known_by_its_dialog(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(200);
	assert_false(ask("ACK", VIA FROM "To: <sip:ben@example.org>;tag=fork\r\n"));
	assert_true(ask("ACK", OTHER_VIA FROM TAGGED_TO));
	assert_false(ask("ACK", OTHER_VIA FROM TAGGED_TO));
	assert_true(ask("INVITE", VIA FROM TO));
	assert_events(">200 <ACK");
	assert_null(rig.user.transaction);
	assert_gone_after(TIMEOUT);
}

static void a_2xx_is_still_repeated_after_the_release(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(200);
	transaction_release(&rig.user);
	message_free(&rig.request);
	assert_events(">200");
	assert_after(T1, ">200");
	assert_true(ask("ACK", OTHER_VIA FROM TAGGED_TO));
	assert_gone_after(TIMEOUT - T1);
}

static void a_refusal_is_repeated_by_timer_g_until_timer_h(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(486);
	assert_null(rig.user.transaction);
	assert_true(ask("INVITE", VIA FROM TO));
	assert_events(">486 >486");

	int64_t left_ms = assert_repeats_up_to_t2(">486");

	assert_gone_after(left_ms);
}

static void the_ack_of_a_refusal_confirms_it_until_timer_i(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(486);
	assert_false(ask("ACK", OTHER_VIA FROM TAGGED_TO));
	assert_true(ask("ACK", VIA FROM TAGGED_TO) && ask("ACK", VIA FROM TAGGED_TO));
	assert_true(ask("INVITE", VIA FROM TO));
	assert_events(">486");
	assert_gone_after(T4);
}

static void over_tcp_there_is_no_timer_g_and_timers_i_and_j_are_zero(void **state UNUSED)
{
	use_tcp();
	serve("INVITE", VIA FROM TO);
	respond(486);
	advance(TIMEOUT - 1);
	assert_true(ask("ACK", VIA FROM TAGGED_TO));
	message_free(&rig.request);
	serve("BYE", VIA FROM TAGGED_TO);
	respond(200);
	advance(0);
	assert_events(">486 >200");
	assert_int_equal(held(), 0);
}

static void a_cancel_gets_200_and_reaches_only_an_unanswered_invite(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	assert_false(ask("CANCEL", OTHER_VIA FROM TO));
	assert_true(ask("CANCEL", VIA FROM TO) && ask("CANCEL", VIA FROM TO));
	assert_events(">200 <CANCEL >200");
	assert_sent_has(TAGGED_TO "Call-ID: call\r\nCSeq: 7 CANCEL\r\n");
	transaction_release(&rig.user);
	message_free(&rig.request);

	serve("INVITE", OTHER_VIA FROM TO);
	respond(200);
	assert_true(ask("CANCEL", OTHER_VIA FROM TO));
	assert_events(">200 >200");
}

static void another_requests_last_response_is_repeated_until_timer_j(void **state UNUSED)
{
	for (int i = 0; i < 4; i++) {
		serve("BYE", VIA FROM TAGGED_TO);
		assert_true(ask("BYE", VIA FROM TAGGED_TO));
		advance(2 * TIMEOUT);
		assert_events("");
		if (i >= 2) {
			respond(100);
			respond(183);
			assert_true(ask("BYE", VIA FROM TAGGED_TO));
			assert_events(">100 >183 >183");
		}
		respond(i % 2 ? 481 : 200);
		message_free(&rig.request);
		assert_true(ask("BYE", VIA FROM TAGGED_TO));
		assert_events(i % 2 ? ">481 >481" : ">200 >200");
		assert_gone_after(TIMEOUT);
	}
}

static void a_server_that_lets_go_unanswered_leaves_nothing(void **state UNUSED)
{
	for (int i = 0; i < 3; i++) {
		serve(i ? "INFO" : "INVITE", VIA FROM TO);
		if (i == 2)
			respond(100);
		transaction_release(&rig.user);
		message_free(&rig.request);
		assert_int_equal(held(), 0);
	}
	advance(TIMEOUT);
	assert_events(">100");
}

static void clients_that_choose_the_same_branch_are_kept_apart(void **state UNUSED)
{
	serve("REGISTER", VIA FROM TO);
	assert_false(ask("REGISTER", VIA "From: <sip:cat@example.org>;tag=a\r\n" TO));
	assert_false(ask("REGISTER", VIA "From: <sip:ana@example.org>;tag=c\r\n" TO));
	assert_false(
		ask("REGISTER", "Via: SIP/2.0/UDP 192.0.2.8:5070;branch=z9hG4bKone\r\n" FROM TO));
	assert_false(ask("PUBLISH", VIA FROM TO));
	assert_false(take("REGISTER sip:ben@example.org SIP/2.0\r\n" VIA FROM TO
			  "Call-ID: call\r\nCSeq: 8 REGISTER\r\n\r\n"));
	assert_true(transactions_know(rig.layer, &rig.request));
}

static void a_request_without_a_branch_is_matched_as_in_rfc_2543(void **state UNUSED)
{
#define OLD_VIA "Via: SIP/2.0/UDP 192.0.2.9\r\n"
	serve("INVITE", OLD_VIA FROM TO);
	assert_false(take("INVITE sip:cat@example.org SIP/2.0\r\n" OLD_VIA FROM TO
			  "Call-ID: call\r\nCSeq: 7 INVITE\r\n\r\n"));
	assert_true(ask("INVITE", OLD_VIA FROM TO) && ask("CANCEL", OLD_VIA FROM TO));
	assert_int_equal(addr_port(&rig.last_hop.addr), 5060);
	respond(487);
	assert_true(ask("ACK", OLD_VIA FROM TAGGED_TO));
	advance(TIMEOUT);
	assert_events(">200 <CANCEL >487");
}

static void a_response_follows_rport_and_a_sender_that_moves_on_its_host(void **state UNUSED)
{
#define NATED_VIA "Via: SIP/2.0/UDP 10.0.0.1;rport;branch=z9hG4bKone\r\n"
	serve("BYE", NATED_VIA FROM TAGGED_TO);
	respond(200);
	assert_sent_has("10.0.0.1;rport=5070;branch=z9hG4bKone;received=192.0.2.9\r\n");
	assert_true(hop_equal(&rig.last_hop, &rig.peer));
	addr_set_port(&rig.peer.addr, 6000);
	assert_true(ask("BYE", NATED_VIA FROM TAGGED_TO));
	assert_true(hop_equal(&rig.last_hop, &rig.peer));
	hop_parse(&rig.peer, "udp:192.0.2.66:7000");
	assert_true(ask("BYE", NATED_VIA FROM TAGGED_TO));
	assert_int_equal(addr_port(&rig.last_hop.addr), 6000);
}

static void without_its_connection_a_response_goes_to_the_port_in_via(void **state UNUSED)
{
	hop_parse(&rig.peer, "tcp:192.0.2.9:40000");
	rig.peer.accepted = rig.connected = true;
	serve("INVITE", VIA FROM TO);
	respond(180);
	assert_int_equal(addr_port(&rig.last_hop.addr), 40000);
	rig.connected = false;
	respond(200);
	assert_int_equal(addr_port(&rig.last_hop.addr), 5070);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		TEST(an_invite_is_repeated_by_timer_a_until_timer_b),
		TEST(over_tcp_requests_are_not_repeated_but_time_out),
		TEST(a_provisional_response_stops_an_invites_timers),
		TEST(an_accepted_invite_leaves_further_2xx_to_the_core_until_timer_m),
		TEST(a_refusal_is_acknowledged_again_until_timer_d),
		TEST(over_tcp_timers_d_and_k_are_zero),
		TEST(a_cancel_waits_for_a_provisional_response),
		TEST(a_cancelled_invite_without_a_final_response_times_out),
		TEST(a_final_response_makes_a_waiting_cancel_needless),
		TEST(a_released_invite_ends_and_a_released_bye_goes_on),
		TEST(another_request_is_repeated_by_timer_e_until_timer_f),
		TEST(after_a_provisional_response_timer_e_is_t2_and_timer_f_runs_on),
		TEST(a_final_response_is_passed_on_once_and_absorbed_until_timer_k),
		TEST(a_response_must_have_the_branch_and_the_method),
		TEST(a_failure_to_send_is_a_503_but_not_within_the_call),
		TEST(a_failure_of_the_hop_ends_only_what_went_that_way),
		TEST(a_request_on_an_old_connection_that_closes_is_sent_once_more),
		TEST(a_large_request_returns_to_udp_if_tcp_is_refused),
		TEST(a_large_request_returns_to_udp_if_tcp_is_not_answered),
		TEST(a_large_request_stays_on_tcp_once_connected),
		TEST(an_invite_gets_100_after_200_ms_and_its_repeat_the_last_1xx),
		TEST(an_early_provisional_response_spares_the_100),
		TEST(a_2xx_is_repeated_on_any_transport_until_timer_l),
		TEST(the_ack_of_a_2xx_is_known_by_its_dialog),
		TEST(a_2xx_is_still_repeated_after_the_release),
		TEST(a_refusal_is_repeated_by_timer_g_until_timer_h),
		TEST(the_ack_of_a_refusal_confirms_it_until_timer_i),
		TEST(over_tcp_there_is_no_timer_g_and_timers_i_and_j_are_zero),
		TEST(a_cancel_gets_200_and_reaches_only_an_unanswered_invite),
		TEST(another_requests_last_response_is_repeated_until_timer_j),
		TEST(a_server_that_lets_go_unanswered_leaves_nothing),
		TEST(clients_that_choose_the_same_branch_are_kept_apart),
		TEST(a_request_without_a_branch_is_matched_as_in_rfc_2543),
		TEST(a_response_follows_rport_and_a_sender_that_moves_on_its_host),
		TEST(without_its_connection_a_response_goes_to_the_port_in_via),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
