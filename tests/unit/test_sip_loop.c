/* The SIP thread's event loop. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <sofia-sip/su_wait.h>

#include "lib/base/util.h"
#include "lib/sip/loop.h"

#define WAITS 20

static struct loop *loop;
static unsigned turns, waits;

static void count_turn(UNUSED su_prepoll_magic_t *magic, UNUSED su_root_t *root)
{
	turns++;
}

static void wait_again(struct timer *timer)
{
	if (++waits < WAITS)
		timer_start(timer, 2);
	else
		loop_stop(loop);
}

/* A slower machine only takes fewer turns. The library alone takes thousands. */
static void the_loop_sleeps_until_its_timer_is_due(UNUSED void **state)
{
	struct timer timer = { 0 };

	assert_int_equal(loop_new(&loop), 0);
	assert_int_equal(su_root_add_prepoll(loop_root(loop), count_turn, NULL), 0);
	assert_int_equal(timer_init(&timer, loop, wait_again), 0);
	timer_start(&timer, 2);
	loop_run(loop);
	assert_in_range(turns, WAITS, 3 * WAITS);
	timer_destroy(&timer);
	loop_free(loop);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_loop_sleeps_until_its_timer_is_due),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
