/* Each step of a group call's life, with each of its allocations failing in turn. */
#include "tests/unit/allocation_sweep.h"

static void place_call_for_the_floor(void)
{
	ua_call(EXTRAS(.sdp = true, .floor_fmtp = ";mc_implicit_request", .info = TO_GROUP));
	uas_react();
}

static void hold(void)
{
	ua_request(callee, "INVITE", WITH_HOLD);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		STEP("set_up", uas_forget_call, place_call, &caller, "180 INVITE",
		     .in_group = true),
		STEP("answer", place_call_for_the_floor, answer, &caller, "200 INVITE",
		     .in_group = true),
		STEP("reinvite", establish, hold, &callee, "200 INVITE", .in_group = true),
		STEP("release", establish, hang_up, &callee, "BYE", .in_group = true),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
