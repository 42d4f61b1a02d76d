/* The restore of a call, with each of its allocations failing in turn. */
#include <string.h>
#include <unistd.h>

#include "tests/unit/allocation_sweep.h"
#include "tests/unit/failing_malloc.h"

/* In place of the C library's. Hundreds of starts would wait for the disk, and no power fails. */
int fdatasync(int fildes UNUSED)
{
	return 0;
}

static void restart(void)
{
	rig_kill();
	rig_restart(0);
	if (!allocations_have_failed())
		ua_request(caller, "UPDATE", NO_EXTRAS);
}

/*
 * With no memory to read its record, the server knows nobody to send a BYE to.
 * The parties learn of that at their next request.
 */
static void end_call_if_unread(void)
{
	uas_react();
	if (!calls_are_gone(rig_calls()) || !ua_is_in_call(caller) || !ua_is_in_call(callee) ||
	    calls_stats(rig_calls())->restored)
		return;

	const char *of_caller = ua_request(caller, "BYE", NO_EXTRAS);
	const char *of_callee = ua_request(callee, "BYE", NO_EXTRAS);

	uas_react();
	require(ua_outcome(caller, of_caller) == 481 && ua_outcome(callee, of_callee) == 481,
		"a dialog of a call that was not restored is left");
}

/* A record that the run before had no memory to take up or delete comes back at a start. */
static void establish_alone_in_store(void)
{
	const char *log = rig_log();

	if (strstr(log, " store_change_lost ") ||
	    (!strstr(log, " call_ended ") && !strstr(log, " call_unreadable "))) {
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
		     end_call_if_unread),
	};

	return cmocka_run_group_tests(tests, rig_set_up_group, rig_tear_down_group);
}
