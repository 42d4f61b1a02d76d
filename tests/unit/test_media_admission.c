/* Which ports endpoints get, and what happens when there are too few. */
#include <errno.h>

#include "lib/base/util.h"
#include "tests/unit/media_rig.h"

#define MOST (RIG_PORTS / 2)

static struct endpoint *endpoints[MOST];
static unsigned closes, wakes;

static int open_endpoints(struct endpoint *opened[], size_t count, bool may_wait)
{
	static const struct endpoint_params params[MOST];
	struct endpoint_request request = {
		.params = params, .count = count, .floor_ports = true, .may_wait = may_wait
	};

	return endpoint_open(opened, media_rig.media, &request);
}

static int reopen_endpoint(struct endpoint **endpointp, const struct media_local *local)
{
	struct endpoint_params params = { .reopen = local };
	struct endpoint_request request = { .params = &params, .count = 1, .floor_ports = true };

	return endpoint_open(endpointp, media_rig.media, &request);
}

static void on_closed(UNUSED void *argument, UNUSED const struct endpoint_counts *counts)
{
	closes++;
}

static void close_and_wait(struct endpoint *opened[], unsigned count)
{
	for (size_t i = 0; i < count; i++)
		endpoint_close(opened[i], on_closed, NULL);
	rig_await(&closes, closes + count);
}

static void two_floor_ports_share_a_pair_until_both_are_closed(UNUSED void **state)
{
	assert_int_equal(open_endpoints(endpoints, 2, false), 0);

	uint16_t first = addr_port(&endpoint_local(endpoints[0])->floor);

	assert_int_equal(first % 2, 0);
	assert_int_equal(addr_port(&endpoint_local(endpoints[1])->floor), first + 1);
	assert_int_equal(rig_stats().ports_free, RIG_PORTS - 6);
	close_and_wait(&endpoints[0], 1);
	assert_int_equal(rig_stats().ports_free, RIG_PORTS - 4);
	endpoint_drop_floor_port(endpoints[1]);
	assert_false(addr_is_set(&endpoint_local(endpoints[1])->floor));
	assert_int_equal(rig_stats().ports_free, RIG_PORTS - 2);
	close_and_wait(&endpoints[1], 1);
	assert_int_equal(rig_stats().ports_free, RIG_PORTS);
}

static void endpoints_that_shared_a_pair_reopen_one_by_one(UNUSED void **state)
{
	struct endpoint *intruder;

	assert_int_equal(open_endpoints(endpoints, 2, false), 0);

	struct media_local before[] = { *endpoint_local(endpoints[0]),
					*endpoint_local(endpoints[1]) };

	close_and_wait(endpoints, 2);
	assert_int_equal(reopen_endpoint(&endpoints[1], &before[1]), 0);

	/* Its audio ports are free, and it must not keep them. */
	struct media_local clash = { .rtp = before[0].rtp, .floor = before[1].floor };

	assert_int_equal(reopen_endpoint(&intruder, &clash), EADDRINUSE);
	assert_int_equal(reopen_endpoint(&endpoints[0], &before[0]), 0);
	for (size_t i = 0; i < 2; i++) {
		assert_true(addr_equal(&endpoint_local(endpoints[i])->rtp, &before[i].rtp));
		assert_true(addr_equal(&endpoint_local(endpoints[i])->floor, &before[i].floor));
	}
	assert_int_equal(rig_stats().ports_free, RIG_PORTS - 6);
	close_and_wait(endpoints, 2);
}

static void on_ports_free(UNUSED struct media_waiter *waiter)
{
	wakes++;
}

static void a_request_that_does_not_fit_gets_nothing_and_may_wait(UNUSED void **state)
{
	struct media_waiter waiter = { .ready = on_ports_free };

	assert_int_equal(open_endpoints(endpoints, 20, false), 0);
	assert_int_equal(rig_stats().ports_free, 4);
	assert_int_equal(open_endpoints(&endpoints[20], 2, true), ENOSPC);
	assert_int_equal(rig_stats().ports_free, 4);

	endpoint_close(endpoints[18], NULL, NULL);
	endpoint_close(endpoints[19], NULL, NULL);
	assert_int_equal(open_endpoints(&endpoints[18], 2, false), ENOSPC);
	assert_int_equal(open_endpoints(&endpoints[18], 2, true), EAGAIN);
	media_await_ports(media_rig.media, &waiter);
	rig_await(&wakes, 1);
	assert_int_equal(open_endpoints(&endpoints[18], 3, false), 0);
	close_and_wait(endpoints, 21);
}

static void max_calls_counts_bridges_but_not_against_a_restored_one(UNUSED void **state)
{
	struct bridge_params params = { .log_id = "test" };
	struct bridge *bridge;

	for (unsigned i = 0; i < RIG_MAX_CALLS; i++)
		rig_call_open();
	assert_int_equal(bridge_open(&bridge, media_rig.media, &params), ENOSPC);
	params.restored = true;
	assert_int_equal(bridge_open(&bridge, media_rig.media, &params), 0);
	assert_int_equal(rig_stats().calls, RIG_MAX_CALLS + 1);
	bridge_close(bridge, NULL, NULL);
	rig_call_close(&media_rig.calls[0]);
	rig_call_open();
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		MEDIA_TEST(two_floor_ports_share_a_pair_until_both_are_closed),
		MEDIA_TEST(endpoints_that_shared_a_pair_reopen_one_by_one),
		MEDIA_TEST(a_request_that_does_not_fit_gets_nothing_and_may_wait),
		MEDIA_TEST(max_calls_counts_bridges_but_not_against_a_restored_one),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
