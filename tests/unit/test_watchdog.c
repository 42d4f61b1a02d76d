/* The pings that are sent while no event loop runs. */
#include <poll.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "server/admin/watchdog.h"

#define PATIENCE_MS 20000
#define SILENCE_MS 200
#define MAX_PINGS 100

/* Plays the service manager, with a watchdog of 3 ms. */
static int open_notify_socket(void)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	socklen_t len = sizeof(address);
	char name[sizeof(address.sun_path)];
	int fd = socket(AF_UNIX, SOCK_DGRAM, 0);

	assert_int_equal(bind(fd, (struct sockaddr *)&address, sizeof(sa_family_t)), 0);
	assert_int_equal(getsockname(fd, (struct sockaddr *)&address, &len), 0);
	text_format(name, sizeof(name), "@%s", address.sun_path + 1);
	setenv("NOTIFY_SOCKET", name, 1);
	setenv("WATCHDOG_USEC", "3000", 1);
	unsetenv("WATCHDOG_PID");
	return fd;
}

static bool is_pinged(int fd, int timeout_ms)
{
	char message[32] = "";

	if (poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, timeout_ms) != 1)
		return false;
	assert_true(recv(fd, message, sizeof(message) - 1, 0) > 0);
	assert_string_equal(message, "WATCHDOG=1");
	return true;
}

static void a_start_that_outlasts_the_limit_is_left_to_the_watchdog(UNUSED void **state)
{
	struct watchdog_feeder feeder = { 0 };
	int fd = open_notify_socket();
	int pings = 0;

	watchdog_feeder_start(&feeder, 20);
	assert_true(is_pinged(fd, PATIENCE_MS));
	while (pings < MAX_PINGS && is_pinged(fd, SILENCE_MS))
		pings++;
	assert_true(pings < MAX_PINGS);
	watchdog_feeder_stop(&feeder);
	close(fd);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_start_that_outlasts_the_limit_is_left_to_the_watchdog),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
