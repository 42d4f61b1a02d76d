#include "server/sip/resolver.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>

#include <ares.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"
#include "lib/base/util.h"
#include "lib/base/worker.h"

#define POLL_SLICE_MS 50
#define MAX_WAITING_BATCHES 4 /* abandoned ones may still be there */

struct batch {
	struct job job;
	struct resolver *resolver; /* outlives the run, but not the result of an abandoned batch */
	atomic_bool abandoned;
	size_t count;
	struct lookup lookups[];
};

struct resolver {
	struct worker *worker;
	struct batch *batch;
	struct buf servers; /* "address:port,...", or empty for the system's */
	int64_t timeout_ms;
	resolver_done_fn *done;
	void *owner;
};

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

static void run_batch(struct job *job)
{
	struct batch *batch = CONTAINER_OF(job, struct batch, job);
	struct lookup *lookups = batch->lookups;
	const char *servers = buf_text(&batch->resolver->servers);
	int64_t timeout_ms = batch->resolver->timeout_ms;
	/* Two tries, the second twice as long as the first, fill the time limit. */
	struct ares_options options = { .timeout = (int)(timeout_ms / 3) + 1, .tries = 2 };
	int mask = ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES;
	int64_t deadline_ms = clock_mono_ms() + timeout_ms;
	ares_channel channel;

	for (size_t i = 0; i < batch->count; i++)
		lookups[i].error = "the resolver cannot start";
	if (ares_init_options(&channel, &options, mask) != ARES_SUCCESS)
		return;
	if (!servers[0] || ares_set_servers_ports_csv(channel, servers) == ARES_SUCCESS) {
		for (size_t i = 0; i < batch->count; i++)
			ares_getaddrinfo(
				channel, lookups[i].name, NULL,
				&(struct ares_addrinfo_hints){ .ai_flags = ARES_AI_NOSORT },
				on_answer, &lookups[i]);
	}
	while (!batch->abandoned && clock_mono_ms() < deadline_ms && serve_sockets(channel))
		;
	ares_destroy(channel);
}

static void on_batch_done(struct job *job)
{
	struct batch *batch = CONTAINER_OF(job, struct batch, job);

	if (!batch->abandoned) {
		batch->resolver->batch = NULL;
		batch->resolver->done(batch->resolver->owner, batch->lookups, batch->count);
	}
	free(batch);
}

int resolver_new(struct resolver **resolverp, const struct config_sip *config,
		 struct mailbox *mailbox, resolver_done_fn *done, void *owner)
{
	struct resolver *resolver = calloc(1, sizeof(*resolver));
	char server[ADDR_TEXT_SIZE];

	if (!resolver)
		return ENOMEM;
	resolver->timeout_ms = config->dns_timeout_ms;
	resolver->done = done;
	resolver->owner = owner;
	for (size_t i = 0; i < config->dns_servers.count; i++)
		buf_printf(&resolver->servers, "%s%s", i ? "," : "",
			   addr_format(&config->dns_servers.items[i], server));

	int err = resolver->servers.failed
			  ? ENOMEM
			  : worker_new(&resolver->worker, "dns", MAX_WAITING_BATCHES, mailbox);

	if (err)
		resolver_free(resolver);
	else
		*resolverp = resolver;
	return err;
}

void resolver_free(struct resolver *resolver)
{
	if (!resolver)
		return;
	resolver_abandon(resolver);
	worker_free(resolver->worker);
	buf_free(&resolver->servers);
	free(resolver);
}

int resolver_start(struct resolver *resolver, const char *const *names, size_t count)
{
	if (resolver->batch)
		return EBUSY;

	struct batch *batch = calloc(1, sizeof(*batch) + count * sizeof(batch->lookups[0]));

	if (!batch)
		return ENOMEM;
	batch->job = (struct job){ .run = run_batch, .done = on_batch_done };
	batch->resolver = resolver;
	batch->count = count;
	for (size_t i = 0; i < count; i++)
		text_copy(batch->lookups[i].name, HOP_NAME_SIZE, names[i]);

	int err = worker_submit(resolver->worker, &batch->job);

	if (err)
		free(batch);
	else
		resolver->batch = batch;
	return err;
}

bool resolver_is_busy(const struct resolver *resolver)
{
	return resolver->batch != NULL;
}

void resolver_abandon(struct resolver *resolver)
{
	if (resolver->batch)
		resolver->batch->abandoned = true;
	resolver->batch = NULL;
}
