/* Which service gets a request. The requests come through a real stack, on loopback. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cmocka.h>

#include "lib/base/text.h"
#include "lib/sip/stack.h"
#include "server/sip/router.h"

#define TIMEOUT_MS 20000

/* Each service shows itself by its status. */
enum {
	BY_REGISTRAR = 200,
	BY_PRESENCE = 202,
	BY_OTHER_EVENTS = 204
};

static void take_register(void *owner UNUSED, struct request *request)
{
	request_reply(request, BY_REGISTRAR, "Taken", NULL);
}

static void take_presence(void *owner UNUSED, struct request *request)
{
	request_reply(request, BY_PRESENCE, "Taken", NULL);
}

static void take_other_events(void *owner UNUSED, struct request *request)
{
	request_reply(request, BY_OTHER_EVENTS, "Taken", NULL);
}

static const struct request_route routes[] = {
	{ "REGISTER", NULL, take_register },
	{ "PUBLISH", "presence", take_presence },
	{ "PUBLISH", NULL, take_other_events },
	{ "SUBSCRIBE", "presence", take_presence },
	{ 0 },
};

static bool admits(void *owner UNUSED, const struct addr *source UNUSED)
{
	return true;
}

static void on_request(void *owner, struct request *request)
{
	router_dispatch(routes, owner, request);
}

static void on_response(struct watch *watch)
{
	loop_stop(watch->loop);
}

static void on_timeout(struct timer *timer)
{
	loop_stop(timer->loop);
}

static int send_request(const struct addr *to, const char *method, const char *headers)
{
	int fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0);
	char text[512];

	assert_true(fd >= 0);
	text_format(text, sizeof(text),
		    "%s sip:mcptt@example.org SIP/2.0\r\n"
		    "Via: SIP/2.0/UDP 127.0.0.1;rport;branch=z9hG4bK1\r\n"
		    "From: <sip:ana@example.org>;tag=1\r\n"
		    "To: <sip:ana@example.org>\r\n"
		    "Call-ID: routed\r\n"
		    "CSeq: 1 %s\r\n"
		    "Max-Forwards: 70\r\n"
		    "%sContent-Length: 0\r\n\r\n",
		    method, method, headers);
	assert_int_equal(sendto(fd, text, strlen(text), 0, &to->sa, addr_len(to)), strlen(text));
	return fd;
}

static long status_of(const char *method, const char *headers)
{
	static const struct stack_handler handler = { .admits = admits, .request = on_request };
	static const struct stack_settings settings = {
		.transport.max_message_bytes = 4096,
		.transaction.t1_ms = 500,
		.capabilities = { "REGISTER, PUBLISH, SUBSCRIBE, MESSAGE", "", "", "" },
	};
	struct hop hop = { .transport = TRANSPORT_UDP };
	struct watch watch = { 0 };
	char response[1024] = "";
	struct timer timeout;
	struct stack *stack;
	struct loop *loop;

	assert_int_equal(addr_parse_host(&hop.addr, "127.0.0.1", 0), 0);
	assert_int_equal(loop_new(&loop), 0);
	assert_int_equal(stack_new(&stack, loop, &settings, &handler, NULL), 0);
	assert_int_equal(transports_listen(stack_transports(stack), hop.transport, &hop.addr, NULL),
			 0);

	int fd =
		send_request(transports_advertised(stack_transports(stack), &hop), method, headers);

	assert_int_equal(watch_start(&watch, loop, fd, on_response), 0);
	timer_init(&timeout, loop, on_timeout);
	timer_start(&timeout, TIMEOUT_MS);
	loop_run(loop);
	assert_true(recv(fd, response, sizeof(response) - 1, 0) > 0);
	timer_destroy(&timeout);
	watch_stop(&watch);
	close(fd);
	stack_free(stack);
	loop_free(loop);
	return strtol(response + strlen("SIP/2.0 "), NULL, 10);
}

static void a_route_without_an_event_takes_any(void **state UNUSED)
{
	assert_int_equal(status_of("REGISTER", ""), BY_REGISTRAR);
	assert_int_equal(status_of("REGISTER", "Event: presence\r\n"), BY_REGISTRAR);
}

static void the_event_chooses_among_a_methods_routes(void **state UNUSED)
{
	assert_int_equal(status_of("PUBLISH", "Event: presence;id=1\r\n"), BY_PRESENCE);
	assert_int_equal(status_of("SUBSCRIBE", "o: presence\r\n"), BY_PRESENCE);
	assert_int_equal(status_of("PUBLISH", "Event: presence.winfo\r\n"), BY_OTHER_EVENTS);
	assert_int_equal(status_of("PUBLISH", ""), BY_OTHER_EVENTS);
}

static void an_event_without_a_route_gets_489(void **state UNUSED)
{
	assert_int_equal(status_of("SUBSCRIBE", "Event: dialog\r\n"), 489);
	assert_int_equal(status_of("SUBSCRIBE", ""), 489);
}

static void an_allowed_method_without_a_route_gets_501(void **state UNUSED)
{
	assert_int_equal(status_of("MESSAGE", ""), 501);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_route_without_an_event_takes_any),
		cmocka_unit_test(the_event_chooses_among_a_methods_routes),
		cmocka_unit_test(an_event_without_a_route_gets_489),
		cmocka_unit_test(an_allowed_method_without_a_route_gets_501),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
