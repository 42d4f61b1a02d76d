/* The pacer changes its way with the rate of work, and loses none in either. */
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <cmocka.h>

#include "floor/media/pacer.h"
#include "lib/base/util.h"

#define PERIOD_S 0.002

static struct ev_loop *loop;
static struct pacer pacer;
static int fd;
static unsigned waiting;

static size_t take_one(UNUSED struct pacer *unused)
{
	eventfd_t one;

	if (eventfd_read(fd, &one) != 0)
		return 0;
	waiting--;
	return 1;
}

/* Pretends that the last 1000 s brought this many items a period, then brings three more. */
static bool is_paced_after(double items)
{
	pacer.counting_since = ev_now(loop) - 1000;
	pacer.count = (size_t)(items * 1000 / PERIOD_S);
	eventfd_write(fd, waiting = 3);
	while (waiting == 3)
		ev_run(loop, EVRUN_ONCE);

	bool is_paced = ev_is_active(&pacer.timer);

	assert_int_not_equal(is_paced, ev_is_active(&pacer.readable));
	while (waiting > 0)
		ev_run(loop, EVRUN_ONCE);
	return is_paced;
}

static void work_is_paced_only_while_it_comes_fast(UNUSED void **state)
{
	loop = ev_loop_new(EVBACKEND_EPOLL);
	fd = eventfd(0, EFD_NONBLOCK | EFD_SEMAPHORE);
	pacer_start(&pacer, loop, fd, PERIOD_S, take_one);
	assert_false(is_paced_after(1.9));
	assert_true(is_paced_after(2.1));
	assert_true(is_paced_after(1.1));
	assert_false(is_paced_after(0.9));
	assert_false(is_paced_after(1.1));
	ev_loop_destroy(loop);
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = { cmocka_unit_test(
		work_is_paced_only_while_it_comes_fast) };

	return cmocka_run_group_tests(tests, NULL, NULL);
}
