#include "db/redis/client.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "db/internal.h"
#include "db/redis/internal.h"
#include "db/sqlite/file.h"
#include "lib/base/clock.h"
#include "lib/base/log.h"
#include "lib/base/random.h"
#include "lib/base/text.h"
#include "lib/base/worker.h"

#define RETRY_MS 200

struct redis_arg number_arg(char text[24], int64_t number)
{
	text_format(text, 24, "%" PRId64, number);
	return ARG(text);
}

void client_post(struct redis_client *client, struct repl_event_list *list)
{
	for (const struct repl_event *event = STAILQ_FIRST(list); event;
	     event = STAILQ_NEXT(event, link))
		client->events_posted++;
	repl_event_post(client->events, list);
}

bool client_report(struct redis_client *client, struct repl_event_list *list,
		   enum repl_event_type type, int64_t number, struct buf *body)
{
	struct repl_event_list one = STAILQ_HEAD_INITIALIZER(one);
	struct repl_event *event = repl_event_new(type, number, body);

	if (!event)
		return link_fail(&client->master.commands, strerror(ENOMEM));
	STAILQ_INSERT_TAIL(list ? list : &one, event, link);
	client_post(client, &one);
	return true;
}

static void report_ready(struct redis_client *client, int64_t epoch, const char *refusal)
{
	struct buf body = { 0 };

	if (epoch <= client->ready_epoch)
		return;
	buf_add_text(&body, refusal);
	if (client_report(client, NULL, REPL_READY, epoch, &body))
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
	if (!lease_maintain(client) || !lease_write_batch(client))
		return false;
	if (client->journal->failing)
		*next_ms = clock_mono_ms() + RETRY_MS;
	return true;
}

/* Returns true to stop, and false after a fault. */
static bool serve(struct redis_client *client)
{
	int64_t commit_ms = 0;

	client->lease.next_heartbeat_ms = 0;
	client->lease.calls_in_doubt = true;
	for (;;) {
		bool is_last = client->stopping;
		int64_t until_ms;

		if (!lease_maintain(client) ||
		    ((is_last || clock_mono_ms() >= commit_ms) && !commit(client, &commit_ms)))
			return false;
		if (is_last)
			return true;
		if (!feed_read(client, false) || !catch_up_step(client))
			return false;
		if (client->catch_up.phase == CATCH_UP_DONE)
			report_ready(client, client->lease.state.epoch, "");
		until_ms = client->lease.next_heartbeat_ms;
		if (commit_ms < until_ms)
			until_ms = commit_ms;
		if (wait_for_work(client, catch_up_can_step(client) ? 0 : until_ms,
				  client->master.feed.context->fd))
			commit_ms = 0;
	}
}

static void report_fault(struct redis_client *client, bool was_connected)
{
	const struct redis_fault *fault = &client->master.fault;
	int64_t epoch;

	/* What was sent may have been written, though no answer came. */
	if (!was_connected)
		journal_take(client->journal);
	journal_failed(client->journal, fault->text, was_connected);
	/* After the failure shows, so that start-up either sees it or is told. */
	pthread_mutex_lock(&client->lock);
	epoch = client->wanted.epoch;
	pthread_mutex_unlock(&client->lock);
	report_ready(client, epoch, fault->is_refusal ? fault->text : "");
}

static void *run(void *argument)
{
	struct redis_client *client = argument;
	int64_t isolated_ms = INT64_MAX;

	for (;;) {
		bool connected = master_connect(&client->master);
		int64_t retry_ms;

		client->connected = connected;
		if (connected) {
			log_limited(LEVEL_INFO, "cluster_connected",
				    LOG_TEXT("server", client->master.commands.server));
			if (serve(client))
				return NULL;
			isolated_ms = clock_mono_ms() + client->master.settings.node_timeout_ms;
		}
		client->connected = false;
		master_disconnect(&client->master);
		catch_up_reset(&client->catch_up);
		report_fault(client, connected);
		if (clock_mono_ms() >= isolated_ms &&
		    client_report(client, NULL, REPL_ISOLATED, 0, NULL))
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
	master_free(&client->master);
	free(client);
}

int client_start(struct redis_client **clientp, struct db *db, const struct db_cluster *settings,
		 struct lease_state state, struct repl_event_queue *events)
{
	struct redis_client *client = calloc(1, sizeof(*client));
	uint8_t name[sizeof(client->name) / 2];
	int err;

	if (!client)
		return ENOMEM;
	client->journal = &db->journal;
	client->file = db->file;
	client->events = events;
	client->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
	client->wanted = state;
	client->lease.last_run = file_read_run(db->file);
	STAILQ_INIT(&client->catch_up.held);
	addr_format(&settings->address, client->address);
	random_bytes(name, sizeof(name));
	text_to_hex(client->name, name, sizeof(name));
	if ((err = master_init(&client->master, settings, db->realm)) != 0 ||
	    (err = thread_start(&client->thread, "db-redis", run, client)) != 0) {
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
	pthread_mutex_lock(&client->lock);
	client->wanted = state;
	pthread_mutex_unlock(&client->lock);
	journal_wake(client->journal);
}

bool client_is_connected(const struct redis_client *client)
{
	return client->connected;
}

void client_events_read(struct redis_client *client, uint64_t count)
{
	client->events_read += count;
	if (count && client->wants_events_read)
		journal_wake(client->journal);
}

void client_end_sweep(struct redis_client *client, uint32_t round)
{
	client->swept_round = round;
}
