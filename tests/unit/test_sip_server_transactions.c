/* Each transition and timer of the two server transaction machines. */
#include "tests/unit/sip_rig.h"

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
	parse(&sip_rig.request, request_text(method, headers));
	assert_int_equal(server_transaction_start(sip_rig.layer, &sip_rig.user, &sip_rig.request,
						  sip_rig.now_ms),
			 0);
	server_transaction_set_tag(&sip_rig.user, "b");
}

static void respond(int status)
{
	server_transaction_respond(&sip_rig.user, status, NULL, NULL, sip_rig.now_ms);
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
	advance_clock(10 * TIMEOUT);
	assert_events(">100 >180 >180");
	assert_sent_has(TAGGED_TO);
}

static void an_early_provisional_response_spares_the_100(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(183);
	advance_clock(TIMEOUT);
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
	assert_null(sip_rig.user.transaction);
	assert_gone_after(TIMEOUT);
}

static void a_2xx_is_still_repeated_after_the_release(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(200);
	transaction_release(&sip_rig.user);
	message_free(&sip_rig.request);
	assert_events(">200");
	assert_after(T1, ">200");
	assert_true(ask("ACK", OTHER_VIA FROM TAGGED_TO));
	assert_gone_after(TIMEOUT - T1);
}

static void a_refusal_is_repeated_by_timer_g_until_timer_h(void **state UNUSED)
{
	serve("INVITE", VIA FROM TO);
	respond(486);
	assert_null(sip_rig.user.transaction);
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
	advance_clock(TIMEOUT - 1);
	assert_true(ask("ACK", VIA FROM TAGGED_TO));
	message_free(&sip_rig.request);
	serve("BYE", VIA FROM TAGGED_TO);
	respond(200);
	advance_clock(0);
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
	transaction_release(&sip_rig.user);
	message_free(&sip_rig.request);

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
		advance_clock(2 * TIMEOUT);
		assert_events("");
		if (i >= 2) {
			respond(100);
			respond(183);
			assert_true(ask("BYE", VIA FROM TAGGED_TO));
			assert_events(">100 >183 >183");
		}
		respond(i % 2 ? 481 : 200);
		message_free(&sip_rig.request);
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
		transaction_release(&sip_rig.user);
		message_free(&sip_rig.request);
		assert_int_equal(held(), 0);
	}
	advance_clock(TIMEOUT);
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
	assert_true(transactions_know(sip_rig.layer, &sip_rig.request));
}

static void a_request_without_a_branch_is_matched_as_in_rfc_2543(void **state UNUSED)
{
#define OLD_VIA "Via: SIP/2.0/UDP 192.0.2.9\r\n"
	serve("INVITE", OLD_VIA FROM TO);
	assert_false(take("INVITE sip:cat@example.org SIP/2.0\r\n" OLD_VIA FROM TO
			  "Call-ID: call\r\nCSeq: 7 INVITE\r\n\r\n"));
	assert_true(ask("INVITE", OLD_VIA FROM TO) && ask("CANCEL", OLD_VIA FROM TO));
	assert_int_equal(addr_port(&sip_rig.last_hop.addr), 5060);
	respond(487);
	assert_true(ask("ACK", OLD_VIA FROM TAGGED_TO));
	advance_clock(TIMEOUT);
	assert_events(">200 <CANCEL >487");
}

static void a_response_follows_rport_and_a_sender_that_moves_on_its_host(void **state UNUSED)
{
#define NATED_VIA "Via: SIP/2.0/UDP 10.0.0.1;rport;branch=z9hG4bKone\r\n"
	serve("BYE", NATED_VIA FROM TAGGED_TO);
	respond(200);
	assert_sent_has("10.0.0.1;rport=5070;branch=z9hG4bKone;received=192.0.2.9\r\n");
	assert_true(hop_equal(&sip_rig.last_hop, &sip_rig.peer));
	addr_set_port(&sip_rig.peer.addr, 6000);
	assert_true(ask("BYE", NATED_VIA FROM TAGGED_TO));
	assert_true(hop_equal(&sip_rig.last_hop, &sip_rig.peer));
	hop_parse(&sip_rig.peer, "udp:192.0.2.66:7000");
	assert_true(ask("BYE", NATED_VIA FROM TAGGED_TO));
	assert_int_equal(addr_port(&sip_rig.last_hop.addr), 6000);
}

static void without_its_connection_a_response_goes_to_the_port_in_via(void **state UNUSED)
{
	hop_parse(&sip_rig.peer, "tcp:192.0.2.9:40000");
	sip_rig.peer.accepted = sip_rig.connected = true;
	serve("INVITE", VIA FROM TO);
	respond(180);
	assert_int_equal(addr_port(&sip_rig.last_hop.addr), 40000);
	sip_rig.connected = false;
	respond(200);
	assert_int_equal(addr_port(&sip_rig.last_hop.addr), 5070);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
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
