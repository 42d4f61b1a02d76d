/* The lease on this node's address, the numbers of runs, and the writes that the lease guards. */
#include <errno.h>

#include "db/redis/encoding.h"
#include "db/internal.h"
#include "db/redis/internal.h"
#include "db/sqlite/file.h"
#include "lib/base/clock.h"

#define HEARTBEAT_MS 1000
#define HEARTBEATS_PER_TIMEOUT 4
/* Redis does nothing else while it runs a script. */
#define WRITE_AT_ONCE 500
/* A node takes a new run before others' restarts leave it too far behind to use their keys. */
#define RUNS_BEHIND_RENEW (RUNS_BEHIND_MAX * 3 / 4)

enum outcome {
	WRITTEN,
	FENCED,
	REFUSED,
	FAILED
};

/* A master that refuses writes is still read, so that is no fault of the connection. */
static bool absorb_write_refusal(struct redis_client *client)
{
	struct redis_fault *fault = &client->master.fault;

	if (!fault->is_read_only)
		return false;
	journal_failed(client->journal, fault->text, true);
	*fault = (struct redis_fault){ 0 };
	return true;
}

static enum outcome write_encoded(struct redis_client *client, struct buf *encoded)
{
	enum outcome outcome = FAILED;
	redisReply *reply = NULL;

	if (encoded->failed)
		link_fail(&client->master.commands, strerror(ENOMEM));
	else
		reply = master_run(&client->master,
				   ARGS(ARG("write"), ARG(client->name), ARG(client->address),
					NUMBER(client->lease.term),
					{ buf_text(encoded), encoded->len }));
	if (reply)
		outcome = reply->integer ? WRITTEN : FENCED;
	else if (absorb_write_refusal(client))
		outcome = REFUSED;
	freeReplyObject(reply);
	buf_free(encoded);
	return outcome;
}

static enum outcome write_batch(struct redis_client *client)
{
	const struct lease *lease = &client->lease;
	const struct record_change *change = NULL;
	struct buf encoded = { 0 };
	enum outcome outcome;
	size_t count = 0;

	while ((change = change_set_next(&client->journal->batch, change))) {
		const struct record_data *data = &change->data;

		if (data->kind >= KIND_PARTIES &&
		    (!lease->term || data->version != lease->state.epoch))
			continue;
		encoding_add(&encoded, data);
		if (++count % WRITE_AT_ONCE == 0 &&
		    (outcome = write_encoded(client, &encoded)) != WRITTEN)
			return outcome;
	}
	return count % WRITE_AT_ONCE ? write_encoded(client, &encoded) : WRITTEN;
}

static const char *claim_name(const struct redis_client *client)
{
	const struct lease *lease = &client->lease;

	if (lease->term)
		return "keep";
	/* An adopted call needs its parties' bindings and emergencies. */
	if (lease->is_lost || !client->catch_up.has_read_once)
		return "none";
	if (lease->state.mode == LEASE_SEIZE)
		return "seize";
	return lease->state.mode == LEASE_QUEUE ? "queue" : "none";
}

static bool take_runs(struct redis_client *client, uint32_t run, uint32_t last_run)
{
	struct lease *lease = &client->lease;

	if (run && !client_report(client, NULL, REPL_RUN, run, NULL))
		return false;
	if (run)
		lease->run = run;
	lease->last_run = last_run;
	return true;
}

static bool take_verdict(struct redis_client *client, const char *verdict)
{
	struct lease *lease = &client->lease;

	if (strcmp(verdict, "taken") == 0) {
		lease->term = lease->run;
		lease->calls_in_doubt = true;
	} else if (strcmp(verdict, "renewed") == 0) {
		lease->calls_in_doubt = true;
	} else if (strcmp(verdict, "lost") == 0) {
		if (!client_report(client, NULL, REPL_LEASE_LOST, lease->state.epoch, NULL))
			return false;
		lease->term = 0;
		lease->is_lost = true;
	}
	return true;
}

static bool send_heartbeat(struct redis_client *client)
{
	struct lease *lease = &client->lease;
	bool wants_run = lease->state.mode != LEASE_STARTING && client->catch_up.has_read_once &&
			 (!lease->run || lease->last_run - lease->run >= RUNS_BEHIND_RENEW);
	redisReply *reply = master_run(
		&client->master,
		ARGS(ARG("beat"), ARG(client->address), ARG(claim_name(client)),
		     NUMBER(lease->term), NUMBER(client->master.settings.node_timeout_ms),
		     NUMBER(lease->last_run), NUMBER(runs_first()), NUMBER(wants_run)));
	bool ok = reply &&
		  take_runs(client, (uint32_t)reply_number(reply, 1),
			    (uint32_t)reply_number(reply, 2)) &&
		  take_verdict(client, reply_text(reply, 0));

	if (ok) {
		if (reply_number(reply, 4) != lease->created_ms)
			catch_up_reset(&client->catch_up);
		lease->heard_ms = reply_number(reply, 3);
		lease->created_ms = reply_number(reply, 4);
		lease->pruned_ms = reply_number(reply, 5);
	}
	freeReplyObject(reply);
	lease->heartbeat_refused = absorb_write_refusal(client);
	return ok || lease->heartbeat_refused;
}

static bool fetch_calls(struct redis_client *client)
{
	struct lease *lease = &client->lease;
	char cursor[CURSOR_SIZE] = "0";
	struct buf encoded = { 0 };

	if (lease->term) {
		freeReplyObject(
			master_run(&client->master, ARGS(ARG("recount"), ARG(client->address),
							 NUMBER(lease->term))));
		absorb_write_refusal(client);
	}
	do {
		if (!scan_page(client, KIND_CALL, client->address, cursor, &encoded)) {
			buf_free(&encoded);
			return false;
		}
	} while (strcmp(cursor, "0") != 0);
	if (!client_report(client, NULL,
			   lease->calls_adopted ? REPL_CALLS_TO_CORRECT : REPL_CALLS_TO_ADOPT,
			   lease->state.epoch, &encoded))
		return false;
	lease->calls_adopted = true;
	lease->calls_in_doubt = false;
	return true;
}

static bool must_fetch_calls(const struct redis_client *client)
{
	const struct lease *lease = &client->lease;

	if (!lease->heartbeat_refused)
		return lease->term && lease->calls_in_doubt;
	/* The calls' packets come here, and no other node can write them meanwhile. */
	return !lease->calls_adopted && strcmp(claim_name(client), "seize") == 0;
}

static bool heartbeat(struct redis_client *client)
{
	struct lease *lease = &client->lease;
	int64_t interval_ms = client->master.settings.node_timeout_ms / HEARTBEATS_PER_TIMEOUT;
	uint32_t known_run = lease->last_run;
	bool ok;

	lease->next_heartbeat_ms =
		clock_mono_ms() + (interval_ms < HEARTBEAT_MS ? interval_ms : HEARTBEAT_MS);
	ok = send_heartbeat(client);
	if (ok && must_fetch_calls(client))
		ok = fetch_calls(client);
	/* Should Redis lose its count, no run that this node has heard of is given out again. */
	if (lease->last_run != known_run)
		file_note_run(client->file, lease->last_run);
	if (!ok || !feed_read(client, true))
		return false;
	if (client->catch_up.phase == CATCH_UP_DONE)
		client->catch_up.current_ms = lease->heard_ms;
	return true;
}

/* The last changes to our calls go first, if nobody has taken the calls yet. */
static bool release(struct redis_client *client)
{
	journal_take(client->journal);
	write_batch(client);
	freeReplyObject(master_run(&client->master, ARGS(ARG("release"), ARG(client->address),
							 NUMBER(client->lease.term))));
	absorb_write_refusal(client);
	return !*client->master.fault.text;
}

bool lease_maintain(struct redis_client *client)
{
	struct lease *lease = &client->lease;
	struct lease_state wanted;

	pthread_mutex_lock(&client->lock);
	wanted = client->wanted;
	pthread_mutex_unlock(&client->lock);
	if (wanted.epoch != lease->state.epoch) {
		if (lease->term && !release(client))
			return false;
		lease->state = wanted;
		lease->term = 0;
		lease->is_lost = lease->calls_adopted = false;
		lease->next_heartbeat_ms = 0;
	}
	return clock_mono_ms() < lease->next_heartbeat_ms || heartbeat(client);
}

bool lease_write_batch(struct redis_client *client)
{
	enum outcome outcome = client->lease.heartbeat_refused ? REFUSED : write_batch(client);

	/* A heartbeat either renews the lease or finds it lost. */
	if (outcome == FENCED && heartbeat(client) && (outcome = write_batch(client)) == FENCED)
		link_fail(&client->master.commands, "the lease on cluster.address does not hold");
	if (outcome == WRITTEN)
		journal_committed(client->journal);
	return outcome == WRITTEN || outcome == REFUSED;
}
