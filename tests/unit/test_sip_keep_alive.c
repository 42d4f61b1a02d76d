/* The pings on a connection of our own (RFC 5626 4.4.1), against a socket on loopback. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <unistd.h>

#include <cmocka.h>

#include "lib/base/clock.h"
#include "lib/sip/transport.h"

#define KEEP_ALIVE_MS 20
#define PING "\r\n\r\n"
#define EXPECTED "text" PING PING PING

static struct loop *loop;
static struct watch peer;
static struct buf received;

static void on_peer_readable(struct watch *watch)
{
	char octets[64];
	ssize_t len = read(watch->watcher.fd, octets, sizeof(octets));

	assert_true(len > 0);
	buf_add(&received, octets, (size_t)len);
	if (received.len >= strlen(EXPECTED))
		loop_stop(loop);
	else if (octets[len - 1] == '\n')
		assert_int_equal(write(watch->watcher.fd, "\r\n", 2), 2);
}

static void a_silent_connection_is_pinged_and_the_pongs_get_no_answer(void **state UNUSED)
{
	static const struct transport_handler handler;
	const struct transport_settings settings = { .max_message_bytes = 1024,
						     .message_timeout_ms = 60000,
						     .keep_alive_ms = KEEP_ALIVE_MS };
	int listener = socket(AF_INET, SOCK_STREAM, 0);
	struct transports *transports;
	struct hop hop;

	assert_int_equal(hop_parse(&hop, "tcp:127.0.0.1:0"), 0);
	assert_int_equal(loop_new(&loop), 0);
	assert_int_equal(transports_new(&transports, loop, &settings, &handler, NULL), 0);
	assert_int_equal(transports_listen(transports, TRANSPORT_TCP, &hop.addr, NULL), 0);
	assert_false(bind(listener, &hop.addr.sa, addr_len(&hop.addr)) || listen(listener, 1) ||
		     getsockname(listener, &hop.addr.sa, &(socklen_t){ sizeof(hop.addr) }));

	int64_t began_ms = clock_mono_ms();

	assert_int_equal(transports_send(transports, &hop, span_of("text"), &(uint64_t){ 0 }), 0);

	int fd = accept(listener, NULL, NULL);

	assert_int_equal(watch_start(&peer, loop, fd, on_peer_readable), 0);
	loop_run(loop);
	assert_memory_equal(received.data, EXPECTED, strlen(EXPECTED));
	assert_int_equal(received.len % strlen(PING), 0);
	assert_true(clock_mono_ms() - began_ms >= 3 * (int64_t)KEEP_ALIVE_MS);
	watch_stop(&peer);
	transports_free(transports);
	loop_free(loop);
	buf_free(&received);
	close(fd);
	close(listener);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_silent_connection_is_pinged_and_the_pongs_get_no_answer),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
