/*
 * Each allocation of the SIP thread fails in turn, in one step of a call's life: alone, and then
 * with all that follow it. When memory is back, the parties are either in a call that works or in
 * none, every request has had its final response, and at the end the server holds nothing.
 * Under ASan a leak fails too.
 */
#ifndef TESTS_UNIT_ALLOCATION_SWEEP_H
#define TESTS_UNIT_ALLOCATION_SWEEP_H

#include "tests/unit/automatic_ua.h"

#define SHORT_T1_MS INT64_C(10)
#define SHORT_TIMEOUT_MS (64 * SHORT_T1_MS)

struct call_step {
	void (*prepare)(void);
	void (*act)(void); /* while allocations fail */
	/* Who gets which message once there is no allocation left to fail. */
	struct scripted_ua *const *witness;
	const char *summary;
	void (*after)(void); /* when memory is back; or NULL */
	bool in_group;       /* the call is the group's, and passes no offer on */
};

/* The test of a STEP. */
void fail_each_allocation(void **state);

#define STEP(name, ...)                                                                            \
	{                                                                                          \
		name, fail_each_allocation, NULL, uas_stop, &(struct call_step)                    \
		{                                                                                  \
			.prepare = __VA_ARGS__                                                     \
		}                                                                                  \
	}

/* Otherwise the test fails, and prints the fault, the messages and the log. */
void require(bool is_true, const char *complaint);

/* The usual steps. */
void place_call(void); /* to the group, if the step is in_group */
void answer(void);
void establish(void);
void hang_up(void);

#endif
