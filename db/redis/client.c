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

struct word number_word(char text[24], int64_t number)
{
	text_format(text, 24, "%" PRId64, number);
	return WORD(text);
}

void client_post(struct client *client, struct news_list *list)
{
	for (const struct news *news = STAILQ_FIRST(list); news; news = STAILQ_NEXT(news, link))
		client->news_posted++;
	news_post(client->news, list);
}

bool client_report(struct client *client, struct news_list *list, enum news_type type,
		   int64_t number, struct buf *body)
{
	struct news_list one = STAILQ_HEAD_INITIALIZER(one);
	struct news *news = news_new(type, number, body);

	if (!news)
		return link_fail(&client->master.commands, strerror(ENOMEM));
	STAILQ_INSERT_TAIL(list ? list : &one, news, link);
	client_post(client, &one);
	return true;
}

static void settle(struct client *client, int64_t tenure, const char *refusal)
{
	struct buf body = { 0 };

	if (tenure <= client->settled_tenure)
		return;
	buf_add_text(&body, refusal);
	if (client_report(client, NULL, NEWS_SETTLED, tenure, &body))
		client->settled_tenure = tenure;
}

/* Returns whether the journal woke it. */
static bool wait_for_work(struct client *client, int64_t until_ms, int feed_fd)
{
	struct pollfd fds[] = { { client->journal->wake_fd, POLLIN, 0 }, { feed_fd, POLLIN, 0 } };
	int64_t left_ms = until_ms - clock_mono_ms();

	if (poll(fds, ARRAY_LEN(fds), left_ms > 0 ? (int)left_ms : 0) <= 0 || !fds[0].revents)
		return false;
	journal_clear_wake(client->journal);
	return true;
}

/* Sets *next_ms to when the journal must be looked at again, even if it does not ask. */
static bool commit(struct client *client, int64_t *next_ms)
{
	*next_ms = clock_mono_ms() + JOURNAL_GATHER_MS;
	/* Until the lease has been asked for, a call could not be written. */
	if (!client->catch_up.has_read_once)
		return true;
	if (!journal_take(client->journal)) {
		*next_ms = INT64_MAX;
		return true;
	}
	/* Tended after the batch is taken, so that the stance is no older than any change in it. */
	if (!lease_tend(client) || !lease_write_batch(client))
		return false;
	if (client->journal->failing)
		*next_ms = clock_mono_ms() + RETRY_MS;
	return true;
}

/* Returns true to stop, and false after a fault. */
static bool serve(struct client *client)
{
	int64_t commit_ms = 0;

	client->lease.next_beat_ms = 0;
	client->lease.calls_in_doubt = true;
	for (;;) {
		bool is_last = client->stopping;
		int64_t until_ms;

		if (!lease_tend(client) ||
		    ((is_last || clock_mono_ms() >= commit_ms) && !commit(client, &commit_ms)))
			return false;
		if (is_last)
			return true;
		if (!feed_read(client, false) || !catch_up_step(client))
			return false;
		if (client->catch_up.phase == CATCH_UP_DONE)
			settle(client, client->lease.stance.tenure, "");
		until_ms = client->lease.next_beat_ms;
		if (commit_ms < until_ms)
			until_ms = commit_ms;
		if (wait_for_work(client, catch_up_can_step(client) ? 0 : until_ms,
				  client->master.feed.context->fd))
			commit_ms = 0;
	}
}

static void report_fault(struct client *client, bool was_connected)
{
	const struct fault *fault = &client->master.fault;
	int64_t tenure;

	/* What was sent may have been written, though no answer came. */
	if (!was_connected)
		journal_take(client->journal);
	journal_failed(client->journal, fault->text, was_connected);
	/* After the failure shows, so that start-up either sees it or is told. */
	pthread_mutex_lock(&client->lock);
	tenure = client->wanted.tenure;
	pthread_mutex_unlock(&client->lock);
	settle(client, tenure, fault->is_refusal ? fault->text : "");
}

static void *run(void *argument)
{
	struct client *client = argument;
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
		    client_report(client, NULL, NEWS_ISOLATED, 0, NULL))
			isolated_ms = INT64_MAX;
		retry_ms = clock_mono_ms() + RETRY_MS;
		while (!client->stopping && clock_mono_ms() < retry_ms)
			wait_for_work(client, retry_ms, -1);
		if (client->stopping)
			return NULL;
	}
}

static void client_free(struct client *client)
{
	catch_up_reset(&client->catch_up);
	master_free(&client->master);
	free(client);
}

int client_start(struct client **clientp, struct db *db, const struct db_cluster *settings,
		 struct stance stance, struct news_queue *news)
{
	struct client *client = calloc(1, sizeof(*client));
	uint8_t name[sizeof(client->name) / 2];
	int err;

	if (!client)
		return ENOMEM;
	client->journal = &db->journal;
	client->file = db->file;
	client->news = news;
	client->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
	client->wanted = stance;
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

void client_stop(struct client *client)
{
	if (!client)
		return;
	client->stopping = true;
	journal_wake(client->journal);
	pthread_join(client->thread, NULL);
	client_free(client);
}

void client_set_stance(struct client *client, struct stance stance)
{
	pthread_mutex_lock(&client->lock);
	client->wanted = stance;
	pthread_mutex_unlock(&client->lock);
	journal_wake(client->journal);
}

bool client_is_connected(const struct client *client)
{
	return client->connected;
}

void client_news_read(struct client *client, uint64_t count)
{
	client->news_read += count;
	if (count && client->wants_news_read)
		journal_wake(client->journal);
}

void client_end_sweep(struct client *client, uint32_t round)
{
	client->swept_round = round;
}
