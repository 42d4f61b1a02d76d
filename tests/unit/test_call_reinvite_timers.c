/*
 * The deadlines of an established call's re-INVITEs and UPDATEs, session timers (RFC 4028) among
 * them. Each test runs twice: `party` is the caller, and then the callee.
 */
#include <string.h>

#include "lib/base/text.h"
#include "tests/unit/scripted_ua.h"

#define RING_TIMEOUT_MS 30000
#define RETRY_MS 2000
#define ALLOW_UPDATE "Allow: INVITE, ACK, BYE, CANCEL, UPDATE\r\n"

static struct scripted_ua *party, *other;

enum refreshing_side {
	PARTY_REFRESHES,
	SERVER_REFRESHES
};

static const char *timer_headers(unsigned seconds, bool uac_refreshes, const char *more)
{
	static char headers[UA_VALUE_SIZE];

	text_format(headers, sizeof(headers),
		    "Supported: timer\r\nSession-Expires: %u;refresher=%s\r\n%s", seconds,
		    uac_refreshes ? "uac" : "uas", more);
	return headers;
}

/* The other party has no session timer. */
static void call_with_timer(unsigned seconds, enum refreshing_side side, const char *more)
{
	bool uac_refreshes = (party == caller) == (side == PARTY_REFRESHES);
	struct ua_extras timed = { .headers = timer_headers(seconds, uac_refreshes, more),
				   .sdp = true };

	start_server(0);
	establish_call(party == caller ? timed : WITH_SDP, party == callee ? timed : WITH_SDP);
}

static void plain_call(void)
{
	start_server(0);
	establish_call(WITH_SDP, WITH_SDP);
}

static void assert_call_goes_on(void)
{
	ua_request(party, "UPDATE", NO_EXTRAS);
	expect(party, "200 UPDATE");
	assert_int_equal(calls_stats(rig_calls())->live, 1);
}

/* RFC 4028 10: the BYE comes 32 s early, or a third of the interval if that is less. */
static void a_session_lasts_while_the_party_refreshes_it_and_no_longer(void **state UNUSED)
{
	call_with_timer(300, PARTY_REFRESHES, "");
	expect_silence_for(268000 - 1);
	ua_request(party, "UPDATE", EXTRAS(.headers = timer_headers(300, true, "")));
	assert_string_equal(text_header(expect(party, "200 UPDATE"), "Session-Expires"),
			    "300;refresher=uac");
	expect_silence_for(268000 - 1);
	ua_request(party, "INVITE", EXTRAS(.headers = timer_headers(90, true, ""), .sdp = true));

	const char *ok = expect(party, "200 INVITE");

	assert_string_equal(text_header(ok, "Session-Expires"), "90;refresher=uac");
	ua_ack(party, ok, NO_EXTRAS);
	advance_to_deadline(60000);
	expect_release_by_server("reason=session_expired");
}

static const char *expect_refresh_after(int64_t ms, const char *method)
{
	advance_to_deadline(ms);

	const char *refresh = expect(party, method);

	assert_string_equal(text_header(refresh, "Session-Expires"), "90;refresher=uac");
	return refresh;
}

static void the_server_refreshes_by_update_until_the_dialog_is_lost(void **state UNUSED)
{
	call_with_timer(90, SERVER_REFRESHES, ALLOW_UPDATE);

	const char *refresh = expect_refresh_after(45000, "UPDATE");

	assert_string_equal(text_header(refresh, "Content-Length"), "0");
	accept_request(party, refresh, EXTRAS(.headers = timer_headers(90, true, "")));
	refuse_request(party, expect_refresh_after(45000, "UPDATE"), 481);
	expect_release_by_server("reason=dialog_lost");
}

static bool has_had_sdp_of(const char *invite)
{
	const char *sdp = strstr(invite, "v=0\r\n");

	for (size_t i = 0; i + 1 < party->taken; i++) {
		if (strstr(party->received.messages[i].text, sdp))
			return true;
	}
	return false;
}

static void without_update_the_server_refreshes_with_the_same_sdp(void **state UNUSED)
{
	call_with_timer(90, SERVER_REFRESHES, "");
	for (int round = 0; round < 2; round++) {
		const char *refresh = expect_refresh_after(45000, "INVITE");

		assert_true(has_had_sdp_of(refresh));
		accept_request(party, refresh,
			       EXTRAS(.headers = timer_headers(90, true, ""), .sdp = true));
	}
	assert_call_goes_on();
}

static void a_refresh_that_has_no_response_ends_the_call(void **state UNUSED)
{
	call_with_timer(90, SERVER_REFRESHES, ALLOW_UPDATE);
	expect_refresh_after(45000, "UPDATE");
	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	expect_release_by_server("reason=dialog_lost");
}

static void a_refused_refresh_is_tried_again_until_the_session_expires(void **state UNUSED)
{
	call_with_timer(90, SERVER_REFRESHES, ALLOW_UPDATE);
	refuse_request(party, expect_refresh_after(45000, "UPDATE"), 500);
	for (int64_t ms = 45000 + RETRY_MS; ms < 90000; ms += RETRY_MS)
		refuse_request(party, expect_refresh_after(RETRY_MS, "UPDATE"), 500);
	advance_to_deadline(1000);
	expect_release_by_server("reason=session_expired");
}

/* RFC 3261 14.1: 2.1 to 4 s for the side that chose the Call-ID, and up to 2 s for the other. */
static void a_refresh_that_meets_glare_is_tried_again(void **state UNUSED)
{
	call_with_timer(300, SERVER_REFRESHES, ALLOW_UPDATE);
	advance_to_deadline(150000);
	for (int round = 0; round < 10; round++) {
		int64_t waited_ms = 0;

		refuse_request(party, expect(party, "UPDATE"), 491);
		for (rig_settle(); party->taken == party->received.count && waited_ms <= 4000;
		     waited_ms += 100)
			rig_advance(100);
		if (party == callee)
			assert_in_range(waited_ms, 2100, 4000);
		else
			assert_in_range(waited_ms, 0, 2000);
	}
	accept_request(party, expect(party, "UPDATE"),
		       EXTRAS(.headers = timer_headers(300, true, "")));
	advance_to_deadline(150000);
	expect(party, "UPDATE");
}

static void a_party_cannot_make_the_server_refresh_more_often_than_its_minimum(void **state UNUSED)
{
	call_with_timer(90, SERVER_REFRESHES, ALLOW_UPDATE);
	accept_request(party, expect_refresh_after(45000, "UPDATE"),
		       EXTRAS(.headers = timer_headers(1, true, "")));
	expect_refresh_after(45000, "UPDATE");
}

static void nor_can_a_callee_in_its_first_answer(void **state UNUSED)
{
	start_server(0);
	establish_call(WITH_SDP, EXTRAS(.headers = timer_headers(1, true, ""), .sdp = true));
	advance_to_deadline(45000);
	expect(callee, "INVITE");
}

static void a_party_has_half_an_interval_to_refresh_after_a_long_restart(void **state UNUSED)
{
	call_with_timer(300, PARTY_REFRESHES, "");
	rig_kill();
	rig_restart(600000);
	advance_to_deadline(268000 - 150000);
	expect_release_by_server("reason=session_expired");
}

/* Returns the other party's re-INVITE. */
static const char *begin_hold(void)
{
	ua_request(party, "INVITE", WITH_HOLD);
	return expect(other, "INVITE");
}

static void a_reinvite_that_has_no_response_ends_the_call(void **state UNUSED)
{
	start_server(.private_call = "'ring_timeout_s': 60");
	establish_call(WITH_SDP, WITH_SDP);
	begin_hold();
	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	ua_ack(party, expect(party, "500 INVITE"), NO_EXTRAS);
	expect_release_by_server("reason=dialog_lost");
}

static const char *let_hold_time_out(void)
{
	plain_call();

	const char *invite = begin_hold();

	ua_respond(other, invite, 100, NO_EXTRAS);
	advance_to_deadline(RING_TIMEOUT_MS);
	ua_ack(party, expect(party, "480 INVITE"), NO_EXTRAS);
	accept_request(other, expect(other, "CANCEL"), NO_EXTRAS);
	return invite;
}

static void a_reinvite_without_a_final_response_is_cancelled(void **state UNUSED)
{
	const char *invite = let_hold_time_out();

	expect_silence_for(TRANSACTION_TIMEOUT_MS - 1);
	refuse_request(other, invite, 487);
	expect_silence_for(TRANSACTION_TIMEOUT_MS);
	assert_call_goes_on();
}

static void a_cancelled_reinvite_that_never_ends_ends_the_call(void **state UNUSED)
{
	let_hold_time_out();
	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	expect_release_by_server("reason=dialog_lost");
}

static void a_missing_ack_for_a_reinvite_ends_the_call(void **state UNUSED)
{
	plain_call();
	ua_request(party, "INVITE", WITH_SDP);
	expect(party, "200 INVITE");
	advance_to_deadline(TRANSACTION_TIMEOUT_MS);
	expect_release_by_server("reason=no_ack");
}

static void
reinvites_that_cross_get_491_and_the_server_leaves_the_retry_to_them(void **state UNUSED)
{
	plain_call();

	const char *invite = begin_hold();

	ua_request(other, "INVITE", WITH_HOLD);
	ua_ack(other, expect(other, "491 INVITE"), NO_EXTRAS);
	refuse_request(other, invite, 491);
	ua_ack(party, expect(party, "491 INVITE"), NO_EXTRAS);
	expect_silence_for(TRANSACTION_TIMEOUT_MS);
	accept_request(other, begin_hold(), EXTRAS(.sdp = true, .audio_lines = "a=recvonly\r\n"));
	assert_contains(expect(party, "200 INVITE"), "a=recvonly");
}

static int run_for(const char *name, struct scripted_ua *one, struct scripted_ua *another)
{
	const struct CMUnitTest tests[] = {
		CALL_TEST(a_session_lasts_while_the_party_refreshes_it_and_no_longer),
		CALL_TEST(the_server_refreshes_by_update_until_the_dialog_is_lost),
		CALL_TEST(without_update_the_server_refreshes_with_the_same_sdp),
		CALL_TEST(a_refresh_that_has_no_response_ends_the_call),
		CALL_TEST(a_refused_refresh_is_tried_again_until_the_session_expires),
		CALL_TEST(a_refresh_that_meets_glare_is_tried_again),
		CALL_TEST(a_party_cannot_make_the_server_refresh_more_often_than_its_minimum),
		CALL_TEST(nor_can_a_callee_in_its_first_answer),
		CALL_TEST(a_party_has_half_an_interval_to_refresh_after_a_long_restart),
		CALL_TEST(a_reinvite_that_has_no_response_ends_the_call),
		CALL_TEST(a_reinvite_without_a_final_response_is_cancelled),
		CALL_TEST(a_cancelled_reinvite_that_never_ends_ends_the_call),
		CALL_TEST(a_missing_ack_for_a_reinvite_ends_the_call),
		CALL_TEST(reinvites_that_cross_get_491_and_the_server_leaves_the_retry_to_them),
	};

	party = one;
	other = another;
	return cmocka_run_group_tests_name(name, tests, rig_set_up_group, rig_tear_down_group);
}

int main(void)
{
	return run_for("caller", caller, callee) + run_for("callee", callee, caller);
}
