/* The restore of a call, with each of its allocations failing in turn. */
#include <string.h>

#include "tests/unit/allocation_sweep.h"
#include "tests/unit/failing_malloc.h"

static void restart(void)
{
	rig_kill();
	rig_restart(0);
	if (!allocations_have_failed())
		ua_request(caller, "UPDATE", NO_EXTRAS);
}

static void await_second_try(void)
{
	rig_advance(1000);
}

/* A record that the run before had no memory to delete comes back at a start. */
static void establish_alone_in_store(void)
{
	if (strstr(rig_log(), " store_change_lost ")) {
		uas_forget_call();
		rig_kill();
		rig_restart(0);
		calls_end_all(rig_calls());
		rig_advance(SHORT_TIMEOUT_MS);
	}
	establish();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		STEP("restore", establish_alone_in_store, restart, &caller, "200 UPDATE",
		     await_second_try),
		/* The records of one call then come at different times. */
		STEP("restore_group", establish_alone_in_store, restart, &caller, "200 UPDATE",
		     await_second_try, .in_group = true),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
