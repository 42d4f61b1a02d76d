#include "db/redis/client.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "db/redis/lease.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/worker.h"

#define RETRY_MS 200

struct redis_client {
	struct journal *journal;
	pthread_t thread;
	atomic_bool stopping;
	atomic_bool connected;
	int64_t ready_epoch;

	struct redis_session session;
	struct catch_up catch_up;
	struct lease lease;
};

static void report_ready(struct redis_client *client, int64_t epoch, const char *refusal)
{
	struct buf body = { 0 };

	if (epoch <= client->ready_epoch)
		return;
	buf_add_text(&body, refusal);
	if (session_report(&client->session, NULL, REPL_READY, epoch, &body))
		client->ready_epoch = epoch;
}

/* Returns whether the journal woke it. */
static bool wait_for_work(struct redis_client *client, int64_t until_ms, int feed_fd)
{
	struct pollfd fds[] = { { client->journal->wake_fd, POLLIN, 0 }, { feed_fd, POLLIN, 0 } };
	int64_t left_ms = until_ms - clock_mono_ms();

	if (poll(fds, ARRAY_LEN(fds), left_ms > 0 ? (int)left_ms : 0) <= 0 || !fds[0].revents)
		return false;
	journal_clear_wake(client->journal);
	return true;
}

/* Sets *next_ms to when the journal must be looked at again, even if it does not ask. */
static bool commit(struct redis_client *client, int64_t *next_ms)
{
	*next_ms = clock_mono_ms() + JOURNAL_GATHER_MS;
	/* Until the lease has been asked for, a call could not be written. */
	if (!client->catch_up.has_read_once)
		return true;
	if (!journal_take(client->journal)) {
		*next_ms = INT64_MAX;
		return true;
	}
	/* Maintained after the batch is taken, so that the lease state is no older than any change
	 * in it. */
	if (!lease_maintain(&client->lease) || !lease_write_batch(&client->lease))
		return false;
	if (client->journal->failing)
		*next_ms = clock_mono_ms() + RETRY_MS;
	return true;
}

/* Returns true to stop, and false after a fault. */
static bool serve(struct redis_client *client)
{
	int64_t commit_ms = 0;

	lease_connected(&client->lease);
	for (;;) {
		bool is_last = client->stopping;
		int64_t until_ms;

		if (!lease_maintain(&client->lease) ||
		    ((is_last || clock_mono_ms() >= commit_ms) && !commit(client, &commit_ms)))
			return false;
		if (is_last)
			return true;
		if (!catch_up_read_feed(&client->catch_up) ||
		    !catch_up_step(&client->catch_up, client->lease.term != 0))
			return false;
		if (client->catch_up.phase == CATCH_UP_DONE)
			report_ready(client, client->lease.state.epoch, "");
		until_ms = client->lease.next_heartbeat_ms;
		if (commit_ms < until_ms)
			until_ms = commit_ms;
		if (wait_for_work(client, catch_up_can_step(&client->catch_up) ? 0 : until_ms,
				  client->session.master.feed.context->fd))
			commit_ms = 0;
	}
}

static void report_fault(struct redis_client *client, bool was_connected)
{
	const struct redis_fault *fault = &client->session.master.fault;

	/* What was sent may have been written, though no answer came. */
	if (!was_connected)
		journal_take(client->journal);
	journal_failed(client->journal, fault->text, was_connected);
	/* After the failure shows, so that start-up either sees it or is told. */
	report_ready(client, lease_requested(&client->lease).epoch,
		     fault->is_refusal ? fault->text : "");
}

static void *run(void *argument)
{
	struct redis_client *client = argument;
	int64_t isolated_ms = INT64_MAX;

	for (;;) {
		bool connected = master_connect(&client->session.master);
		int64_t retry_ms;

		client->connected = connected;
		if (connected) {
			log_limited(LEVEL_INFO, "cluster_connected",
				    LOG_TEXT("server", client->session.master.commands.server));
			if (serve(client))
				return NULL;
			isolated_ms =
				clock_mono_ms() + client->session.master.settings.node_timeout_ms;
		}
		client->connected = false;
		master_disconnect(&client->session.master);
		catch_up_reset(&client->catch_up);
		report_fault(client, connected);
		if (clock_mono_ms() >= isolated_ms &&
		    session_report(&client->session, NULL, REPL_ISOLATED, 0, NULL))
			isolated_ms = INT64_MAX;
		retry_ms = clock_mono_ms() + RETRY_MS;
		while (!client->stopping && clock_mono_ms() < retry_ms)
			wait_for_work(client, retry_ms, -1);
		if (client->stopping)
			return NULL;
	}
}

static void client_free(struct redis_client *client)
{
	catch_up_reset(&client->catch_up);
	session_free(&client->session);
	free(client);
}

static void on_heartbeat_due(void *lease)
{
	lease_heartbeat_now(lease);
}

int client_start(struct redis_client **clientp, const struct redis_client_settings *settings)
{
	struct redis_client *client = calloc(1, sizeof(*client));
	int err;

	if (!client)
		return ENOMEM;
	client->journal = settings->journal;
	err = session_init(&client->session, settings->cluster, settings->domain, settings->events);
	catch_up_init(&client->catch_up, &client->session, on_heartbeat_due, &client->lease);
	lease_init(&client->lease, &client->catch_up, settings->journal, &settings->runs);
	lease_request(&client->lease, settings->lease);
	if (err || (err = thread_start(&client->thread, "db-redis", run, client)) != 0) {
		client_free(client);
		return err;
	}
	*clientp = client;
	return 0;
}

void client_stop(struct redis_client *client)
{
	if (!client)
		return;
	client->stopping = true;
	journal_wake(client->journal);
	pthread_join(client->thread, NULL);
	client_free(client);
}

void client_set_lease_state(struct redis_client *client, struct lease_state state)
{
	lease_request(&client->lease, state);
	journal_wake(client->journal);
}

bool client_is_connected(const struct redis_client *client)
{
	return client->connected;
}

void client_events_read(struct redis_client *client, uint64_t count)
{
	if (catch_up_events_read(&client->catch_up, count))
		journal_wake(client->journal);
}

void client_end_sweep(struct redis_client *client, uint32_t round)
{
	catch_up_end_sweep(&client->catch_up, round);
}
