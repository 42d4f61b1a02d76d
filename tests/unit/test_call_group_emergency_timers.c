/* TNG2, and TNG3 during a group's emergency (TS 24.379 6.3.3.1.16, 10.1.1.4.7). */
#include <string.h>

#include "tests/unit/scripted_ua.h"

#define TNG2_MS 30000
#define TNG3_MS 10000
#define TICK_MS 1000

static void start_with_both_timers(void)
{
	start_server(.group = "'max_duration_s': 10", .emergency = "'group_time_limit_s': 30");
}

static void expect_reinvite(struct scripted_ua *ua, const char *indication, const char *priority)
{
	const char *reinvite = expect(ua, "INVITE");

	assert_non_null(strstr(reinvite, indication));
	assert_string_equal(text_header(reinvite, "Resource-Priority"), priority);
	accept_request(ua, reinvite, WITH_SDP);
}

/* The server looks at TNG2 once a second, and these tests keep to whole seconds. */
static void expect_tng2_after(int64_t ms, const char *indication)
{
	advance_to_deadline(ms);
	expect_reinvite(caller, indication, "mcpttp.0");
	expect_reinvite(callee, indication, "mcpttp.0");
}

static void an_upgrade_stops_tng3_and_tng2_starts_it_afresh(void **state UNUSED)
{
	start_with_both_timers();
	establish_call(EXTRAS(.sdp = true, .info = TO_GROUP), WITH_SDP);
	expect_silence_for(TNG3_MS - TICK_MS);
	ua_request(callee, "INVITE", WITH_EMERGENCY("false"));
	ua_ack(callee, expect(callee, "200 INVITE"), NO_EXTRAS);
	expect_reinvite(caller, INDICATION("emergency-ind", "true"), "mcpttp.15");

	/* A further user does not restart TNG2. */
	expect_silence_for(5000);
	ua_request(caller, "INVITE", WITH_EMERGENCY("false"));
	ua_ack(caller, expect(caller, "200 INVITE"), NO_EXTRAS);
	expect_tng2_after(TNG2_MS - 5000, INDICATION("emergency-ind", "false"));
	assert_logged("emergency_cancelled", "user=sip:ana@" RIG_DOMAIN, "by=timeout");
	advance_to_deadline(TNG3_MS);
	expect_release_by_server("reason=max_duration");
}

static void both_timers_count_across_restarts_and_the_alert_stays(void **state UNUSED)
{
	start_with_both_timers();
	establish_call(EXTRAS(.sdp = true, .info = TO_GROUP INDICATION("emergency-ind", "true")
						   INDICATION("alert-ind", "true")),
		       WITH_SDP);
	rig_kill();
	rig_restart(20000);
	expect_tng2_after(TNG2_MS - 20000, INDICATION("emergency-ind", "false"));
	assert_logged("emergency_cancelled", "by=timeout");
	assert_null(strstr(rig_log(), "alert_cancelled"));
	rig_kill();
	rig_restart(4000);
	advance_to_deadline(TNG3_MS - 4000);
	expect_release_by_server("reason=max_duration");
}

static void imminent_peril_leaves_tng3_running_and_ends_at_tng2(void **state UNUSED)
{
	start_with_both_timers();
	establish_call(
		EXTRAS(.sdp = true, .info = TO_GROUP INDICATION("imminentperil-ind", "true")),
		WITH_SDP);
	advance_to_deadline(TNG3_MS);
	expect_release_by_server("reason=max_duration");
	rig_advance(TNG2_MS - TNG3_MS - 1);
	assert_null(strstr(rig_log(), "imminent_peril_cancelled"));
	rig_advance(1);
	assert_logged("imminent_peril_cancelled", "by=timeout");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		CALL_TEST(an_upgrade_stops_tng3_and_tng2_starts_it_afresh),
		CALL_TEST(both_timers_count_across_restarts_and_the_alert_stays),
		CALL_TEST(imminent_peril_leaves_tng3_running_and_ends_at_tng2),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
