/* Each step of a call's life, with each of its allocations failing in turn. */
#include "tests/unit/allocation_sweep.h"

static void place_call_without_offer(void)
{
	ua_call(NO_EXTRAS);
	uas_react();
}

static void send_reliable_progress(void)
{
	ua_respond(callee, ua_ringing_invite(), 183,
		   EXTRAS(.headers = "Require: 100rel\r\nRSeq: 1\r\n", .sdp = true));
}

static void refuse(void)
{
	ua_respond(callee, ua_ringing_invite(), 486, NO_EXTRAS);
}

static void call_with_too_short_a_session(void)
{
	ua_call(EXTRAS(.headers = "Supported: timer\r\nSession-Expires: 1\r\n", .sdp = true));
}

static void cancel(void)
{
	ua_cancel(caller, caller->sent.messages[0].text);
}

static void hold(void)
{
	ua_request(caller, "INVITE", WITH_HOLD);
}

/* ben may not raise an alert, which the server tells him by INFO. */
static void upgrade_to_emergency(void)
{
	ua_request(callee, "INVITE", WITH_EMERGENCY("true"));
}

static void ask_for_an_offer(void)
{
	ua_request(callee, "INVITE", NO_EXTRAS);
}

static void establish_with_session_timer(void)
{
	place_call();
	ua_respond(callee, ua_ringing_invite(), 200,
		   EXTRAS(.headers = "Session-Expires: 4;refresher=uac\r\n", .sdp = true));
	uas_react();
}

static void await_refresh(void)
{
	rig_advance(2000);
}

static void send_info(void)
{
	ua_request(caller, "INFO",
		   EXTRAS(.headers = "Info-Package: g.3gpp.mcptt-info\r\n", .info = ""));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		STEP("set_up", uas_forget_call, place_call, &caller, "180 INVITE"),
		STEP("prack", place_call, send_reliable_progress, &callee, "PRACK"),
		STEP("answer", place_call, answer, &caller, "200 INVITE"),
		STEP("answer_in_the_ack", place_call_without_offer, answer, &caller, "200 INVITE"),
		STEP("refusal_by_the_server", uas_forget_call, call_with_too_short_a_session,
		     &caller, "422 INVITE"),
		STEP("refusal_by_the_callee", place_call, refuse, &caller, "486 INVITE"),
		STEP("cancel", place_call, cancel, &callee, "CANCEL"),
		STEP("reinvite", establish, hold, &callee, "ACK"),
		STEP("emergency_upgrade", establish, upgrade_to_emergency, &callee, "INFO"),
		STEP("reinvite_without_offer", establish, ask_for_an_offer, &callee, "200 INVITE"),
		STEP("session_refresh", establish_with_session_timer, await_refresh, &callee,
		     "ACK"),
		STEP("info", establish, send_info, &caller, "200 INFO"),
		STEP("release", establish, hang_up, &callee, "BYE"),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
