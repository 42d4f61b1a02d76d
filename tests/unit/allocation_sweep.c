#include "tests/unit/allocation_sweep.h"

#include "lib/sip/loop.h"
#include "tests/unit/failing_malloc.h"

#define RECOVERY_LIMIT_MS 5000

static struct {
	unsigned nth;
	bool lasting;
} fault;
static bool in_group;

void require(bool is_true, const char *complaint)
{
	if (is_true)
		return;
	ua_print_history(caller);
	ua_print_history(callee);
	fail_msg("allocation %u%s: %s\n%s", fault.nth, fault.lasting ? " and all after it" : "",
		 complaint, rig_log());
}

void place_call(void)
{
	ua_call(EXTRAS(.sdp = true, .info = in_group ? TO_GROUP : NULL));
	uas_react();
}

void answer(void)
{
	ua_respond(callee, ua_ringing_invite(), 200, WITH_SDP);
	uas_react();
}

void establish(void)
{
	place_call();
	answer();
}

void hang_up(void)
{
	ua_request(caller, "BYE", EXTRAS(.headers = "Reason: SIP;cause=200\r\n"));
}

static bool nobody_is_in_a_call(void)
{
	return !ua_is_in_call(caller) && !ua_is_in_call(callee);
}

static bool both_or_neither_are_in_a_call(void)
{
	return ua_is_in_call(caller) == ua_is_in_call(callee);
}

static void run_until(bool (*is_reached)(void), const char *complaint)
{
	for (int64_t ms = 0, step_ms = SHORT_T1_MS; ms < RECOVERY_LIMIT_MS;
	     ms += step_ms, step_ms += SHORT_T1_MS) {
		uas_react();
		if (ua_ringing_invite() && !ua_count_received(caller, "200 CANCEL"))
			answer();
		if (!uas_repeat() && !ua_ringing_invite() && is_reached())
			return;
		uas_react();
		rig_advance(step_ms);
	}
	require(false, complaint);
}

/* A call that works passes an offer on, and the answer back. */
static void try_call_and_hang_up(void)
{
	unsigned invites = ua_count_received(callee, "INVITE");
	const char *offer =
		ua_request(caller, "INVITE", EXTRAS(.sdp = true, .audio_lines = "a=inactive\r\n"));

	run_until(both_or_neither_are_in_a_call, "a later re-INVITE does not complete");
	/* After 491 the server still awaits an ACK that it could not read, and ends the call. */
	if (nobody_is_in_a_call() || ua_outcome(caller, offer) == 491)
		return;
	require(ua_outcome(caller, offer) == 200 &&
			(in_group || ua_count_received(callee, "INVITE") > invites),
		"the call neither works nor ends");
	hang_up();
}

static void check_aftermath(void)
{
	rig_advance(SHORT_T1_MS); /* for the repeat of a 2xx whose ACK the server could not read */
	run_until(both_or_neither_are_in_a_call,
		  "one party is left in the call, or a message without its answer");
	if (ua_is_in_call(caller))
		try_call_and_hang_up();
	run_until(nobody_is_in_a_call, "the call does not end");
	require(ua_got_whole_messages(caller) && ua_got_whole_messages(callee),
		"a part of a message is missing");
	rig_advance(SHORT_TIMEOUT_MS);
	require(rig_becomes_idle(), "a call, a port or a stored record is left");
	calls_cancel_emergency(rig_calls(), "sip:ben@" RIG_DOMAIN);
}

/* False if the step has fewer allocations than fault.nth. */
static bool run_with_fault(const struct call_step *step)
{
	step->prepare();
	rig_clear_log();

	unsigned before = ua_count_received(*step->witness, step->summary);

	allocations_fail(fault.nth, fault.lasting);
	step->act();
	uas_react();

	bool has_failed = allocations_have_failed();

	/* Every other lasting fault outlasts the transactions too. */
	if (has_failed && fault.lasting && fault.nth % 2) {
		uas_repeat();
		rig_advance(SHORT_TIMEOUT_MS + SHORT_T1_MS);
	}
	allocations_recover();
	if (!has_failed)
		require(ua_count_received(*step->witness, step->summary) > before,
			"the step fails even without a fault");
	if (step->after)
		step->after();
	check_aftermath();
	return has_failed;
}

void fail_each_allocation(void **state)
{
	const struct call_step *step = *state;

	/* libev aborts if it cannot grow its arrays, as it does for a new peak of watchers. */
	ev_set_allocator(realloc_unwatched);
	in_group = step->in_group;
	start_server(.sip = "'t1_ms': 10, 'min_session_expires_s': 4, 'bye_wait_s': 0.1",
		     .group = in_group ? "'type': 'prearranged'" : NULL,
		     .on_server_code = allocations_watch);
	for (int lasting = 0; lasting <= 1; lasting++) {
		fault.lasting = lasting;
		for (fault.nth = 1; run_with_fault(step); fault.nth++)
			;
		assert_true(fault.nth > 1);
	}
	print_message("%u allocations\n", fault.nth - 1);
}
