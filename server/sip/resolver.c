#include "server/sip/resolver.h"

#include <poll.h>

#include <ares.h>

#include "lib/base/clock.h"
#include "lib/base/util.h"

#define POLL_SLICE_MS 50

static void on_answer(void *argument, int status, int timeouts UNUSED, struct ares_addrinfo *answer)
{
	struct lookup *lookup = argument;

	lookup->error = status == ARES_EDESTRUCTION ? "no answer in time" : ares_strerror(status);
	if (!answer)
		return;
	for (const struct ares_addrinfo_node *node = answer->nodes;
	     node && lookup->count < RESOLVER_MAX_ADDRESSES; node = node->ai_next) {
		if (addr_from_sockaddr(&lookup->addresses[lookup->count], node->ai_addr) == 0)
			lookup->count++;
	}
	ares_freeaddrinfo(answer);
}

/* Returns false when no query is left. */
static bool serve_sockets(ares_channel channel)
{
	ares_socket_t sockets[ARES_GETSOCK_MAXNUM];
	struct pollfd polled[ARES_GETSOCK_MAXNUM];
	unsigned wanted = (unsigned)ares_getsock(channel, sockets, ARES_GETSOCK_MAXNUM);
	nfds_t count = 0;

	for (unsigned i = 0; i < ARES_GETSOCK_MAXNUM; i++) {
		short events = (short)((wanted >> i & 1 ? POLLIN : 0) |
				       (wanted >> (i + ARES_GETSOCK_MAXNUM) & 1 ? POLLOUT : 0));

		if (events)
			polled[count++] = (struct pollfd){ .fd = sockets[i], .events = events };
	}
	if (count == 0)
		return false;
	poll(polled, count, POLL_SLICE_MS);
	for (nfds_t i = 0; i < count; i++)
		ares_process_fd(channel,
				polled[i].revents & ~POLLOUT ? polled[i].fd : ARES_SOCKET_BAD,
				polled[i].revents & POLLOUT ? polled[i].fd : ARES_SOCKET_BAD);
	return true;
}

void resolver_run(struct lookup *lookups, size_t count, const char *servers, int64_t timeout_ms,
		  const atomic_bool *abandon)
{
	/* Two tries, the second twice as long as the first, fill the time limit. */
	struct ares_options options = { .timeout = (int)(timeout_ms / 3) + 1, .tries = 2 };
	int mask = ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES;
	int64_t deadline_ms = clock_mono_ms() + timeout_ms;
	ares_channel channel;

	for (size_t i = 0; i < count; i++)
		lookups[i].error = "the resolver cannot start";
	if (ares_init_options(&channel, &options, mask) != ARES_SUCCESS)
		return;
	if (!servers[0] || ares_set_servers_ports_csv(channel, servers) == ARES_SUCCESS) {
		for (size_t i = 0; i < count; i++)
			ares_getaddrinfo(
				channel, lookups[i].name, NULL,
				&(struct ares_addrinfo_hints){ .ai_flags = ARES_AI_NOSORT },
				on_answer, &lookups[i]);
	}
	while (!*abandon && clock_mono_ms() < deadline_ms && serve_sockets(channel))
		;
	ares_destroy(channel);
}
