/* The least that a relay and a floor server could do: receive a packet and send it. No figures. */
#include <ev.h>
#include <unistd.h>

#include "lib/base/util.h"
#include "tests/bench/traffic/traffic.h"

/* The watcher's data is where the packet goes, or NULL for back to its sender. */
static void on_packet(UNUSED struct ev_loop *loop, ev_io *watcher, UNUSED int events)
{
	uint8_t packet[2048];
	struct addr source;
	socklen_t source_len = sizeof(source);
	ssize_t len = recvfrom(watcher->fd, packet, sizeof(packet), 0, &source.sa, &source_len);
	const struct addr *target = watcher->data ? watcher->data : &source;

	if (len >= 0)
		sendto(watcher->fd, packet, (size_t)len, 0, &target->sa, addr_len(target));
}

static void on_input(struct ev_loop *loop, UNUSED ev_io *watcher, UNUSED int events)
{
	if (read_input() == INPUT_END)
		ev_break(loop, EVBREAK_ALL);
}

static void serve(ev_io *watcher, const struct addr *local, struct addr *target)
{
	ev_io_init(watcher, on_packet, bound_socket(local), EV_READ);
	watcher->data = target;
	ev_io_start(EV_DEFAULT, watcher);
}

static int run(void)
{
	static ev_io input;

	ev_io_init(&input, on_input, STDIN_FILENO, EV_READ);
	ev_io_start(EV_DEFAULT, &input);
	say_ready();
	ev_run(EV_DEFAULT, 0);
	return 0;
}

int relay_main(char **arguments)
{
	static struct bench_call calls[CALLS_MAX];
	static ev_io watchers[CALLS_MAX];
	static struct addr listener;
	size_t count = read_calls(arguments[0], calls);

	listener = loopback_address(arguments[1]);
	for (size_t i = 0; i < count; i++)
		serve(&watchers[i], &calls[i].audio, &listener);
	return run();
}

int echo_main(char **arguments)
{
	static ev_io watcher;
	struct addr local = loopback_address(arguments[0]);

	serve(&watcher, &local, NULL);
	return run();
}
