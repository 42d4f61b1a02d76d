/* Each transition and timer of the two client transaction machines. */
#include <errno.h>

#include "tests/unit/sip_rig.h"

static int start_with(const char *method, const struct content *content)
{
	const struct outgoing_request request = {
		.head = { method, "sip:ben@192.0.2.9", "<sip:core;lr>", "<sip:ana@example.org>",
			  "a", "<sip:ben@example.org>", NULL, "call", 7, 69 },
		.content = content,
		.branch = "z9hG4bKone",
		.hop = sip_rig.peer,
	};

	return client_transaction_start(sip_rig.layer, &sip_rig.user, &request, sip_rig.now_ms);
}

static void start(const char *method)
{
	assert_int_equal(start_with(method, NULL), 0);
	assert_string_equal(buf_text(&sip_rig.events) + 1, method);
	buf_free(&sip_rig.events);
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
	struct hop hop = sip_rig.peer;

	hop.transport = transport;
	transactions_fail(sip_rig.layer, &(struct hop_failure){ &hop, connection, "refused" },
			  sip_rig.now_ms);
	advance_clock(0);
}

static void an_invite_is_repeated_by_timer_a_until_timer_b(void **state UNUSED)
{
	start("INVITE");
	for (int64_t gap_ms = T1; gap_ms <= 32 * T1; gap_ms *= 2)
		assert_after(gap_ms, ">INVITE");
	assert_after(T1, "<408-local");
	assert_null(sip_rig.user.transaction);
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
	advance_clock(10 * TIMEOUT);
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
	assert_null(sip_rig.user.transaction);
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
	assert_string_equal(buf_text(&sip_rig.last_sent),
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
	advance_clock(0);
	assert_int_equal(held(), 0);
}

static void a_cancel_waits_for_a_provisional_response(void **state UNUSED)
{
	struct content content = { 0 };

	start("INVITE");
	content_header(&content, "Reason", "SIP;cause=200");
	client_transaction_cancel(&sip_rig.user, &content, sip_rig.now_ms);
	content_free(&content);
	assert_after(T1, ">INVITE");
	assert_true(answer(100, "INVITE"));
	assert_events(">CANCEL <100");
	assert_string_equal(buf_text(&sip_rig.last_sent),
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
	advance_clock(3 * TIMEOUT);
	client_transaction_cancel(&sip_rig.user, NULL, sip_rig.now_ms);
	assert_true(answer(200, "CANCEL") && answer(183, "INVITE"));
	client_transaction_cancel(&sip_rig.user, NULL, sip_rig.now_ms);
	assert_events("<180 >CANCEL <183");
	assert_after(TIMEOUT, "<408-local");
}

static void a_final_response_makes_a_waiting_cancel_needless(void **state UNUSED)
{
	start("INVITE");
	client_transaction_cancel(&sip_rig.user, NULL, sip_rig.now_ms);
	assert_true(answer(200, "INVITE") && answer(180, "INVITE"));
	assert_events("<200");
}

static void a_released_invite_ends_and_a_released_bye_goes_on(void **state UNUSED)
{
	for (int provisional = 0; provisional < 2; provisional++) {
		start("INVITE");
		if (provisional)
			assert_true(answer(180, "INVITE"));
		transaction_release(&sip_rig.user);
		assert_int_equal(held(), 0);
	}
	assert_events("<180");
	start("BYE");
	transaction_release(&sip_rig.user);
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
	advance_clock(T1 - 1);
	assert_true(answer(100, "NOTIFY") && answer(100, "NOTIFY"));
	advance_clock(1);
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
	sip_rig.peer.transport = TRANSPORT_TLS;
	assert_int_equal(start_with("BYE", NULL), EAFNOSUPPORT);
	assert_events("");
}

static void a_failure_to_send_is_a_503_but_not_within_the_call(void **state UNUSED)
{
	sip_rig.send_error = ENETUNREACH;
	assert_int_equal(start_with("INVITE", NULL), 0);
	assert_events("");
	advance_clock(0);
	assert_events("<503-local");

	sip_rig.send_error = 0;
	start("BYE");
	assert_true(answer(100, "BYE"));
	assert_events("<100");
	sip_rig.send_error = ENETUNREACH;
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
	sip_rig.connected = true;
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
	assert_int_equal(sip_rig.last_hop.transport, TRANSPORT_UDP);
	assert_after(T1, ">INVITE");
}

static void a_large_request_returns_to_udp_if_tcp_is_not_answered(void **state UNUSED)
{
	start_large_invite();
	assert_after(T4, ">INVITE");
	assert_int_equal(sip_rig.last_hop.transport, TRANSPORT_UDP);
}

static void a_large_request_stays_on_tcp_once_connected(void **state UNUSED)
{
	start_large_invite();
	sip_rig.connected = true;
	advance_clock(2 * T4);
	assert_true(answer(486, "INVITE"));
	assert_events(">ACK <486");
	assert_int_equal(sip_rig.last_hop.transport, TRANSPORT_TCP);
}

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
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
