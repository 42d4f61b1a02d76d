#include "db/redis/lease.h"

#include <errno.h>

#include "db/redis/encoding.h"
#include "lib/base/clock.h"

#define HEARTBEAT_MS 1000
#define HEARTBEATS_PER_TIMEOUT 4
/* Redis does nothing else while it runs a script. */
#define WRITE_AT_ONCE 500

enum outcome {
	WRITTEN,
	FENCED,
	REFUSED,
	FAILED
};

/* A master that refuses writes is still read, so that is no fault of the connection. */
static bool absorb_write_refusal(struct lease *lease)
{
	const struct redis_fault *fault = &lease->session->master.fault;

	if (!fault->is_read_only)
		return false;
	journal_failed(lease->journal, fault->text, true);
	master_clear_fault(&lease->session->master);
	return true;
}

static enum outcome write_encoded(struct lease *lease, struct buf *encoded)
{
	enum outcome outcome = FAILED;
	redisReply *reply = NULL;

	if (encoded->failed)
		link_fail(&lease->session->master.commands, strerror(ENOMEM));
	else
		reply = master_run(&lease->session->master,
				   ARGS(ARG("write"), ARG(lease->session->name),
					ARG(lease->session->address), NUMBER(lease->term),
					{ buf_text(encoded), encoded->len }));
	if (reply)
		outcome = reply->integer ? WRITTEN : FENCED;
	else if (absorb_write_refusal(lease))
		outcome = REFUSED;
	freeReplyObject(reply);
	buf_free(encoded);
	return outcome;
}

static enum outcome write_batch(struct lease *lease)
{
	const struct record_change *change = NULL;
	struct buf encoded = { 0 };
	enum outcome outcome;
	size_t count = 0;

	while ((change = change_set_next(&lease->journal->batch, change))) {
		const struct record_data *data = &change->data;

		if (!kind_is_shared(data->kind) &&
		    (!lease->term || data->version != lease->state.epoch))
			continue;
		encoding_add(&encoded, data);
		if (++count % WRITE_AT_ONCE == 0 &&
		    (outcome = write_encoded(lease, &encoded)) != WRITTEN)
			return outcome;
	}
	return count % WRITE_AT_ONCE ? write_encoded(lease, &encoded) : WRITTEN;
}

static const char *claim_name(const struct lease *lease)
{
	if (lease->term)
		return "keep";
	/* An adopted call needs its parties' bindings and emergencies. */
	if (lease->is_lost || !lease->catch_up->has_read_once)
		return "none";
	if (lease->state.mode == LEASE_SEIZE)
		return "seize";
	return lease->state.mode == LEASE_QUEUE ? "queue" : "none";
}

static bool take_runs(struct lease *lease, uint32_t run, uint32_t last_run)
{
	if (run && !session_report(lease->session, NULL, REPL_RUN, run, NULL))
		return false;
	if (run)
		lease->run = run;
	lease->runs.last = last_run;
	return true;
}

static bool take_verdict(struct lease *lease, const char *verdict)
{
	if (strcmp(verdict, "taken") == 0) {
		lease->term = lease->run;
		lease->calls_in_doubt = true;
	} else if (strcmp(verdict, "renewed") == 0) {
		lease->calls_in_doubt = true;
	} else if (strcmp(verdict, "lost") == 0) {
		if (!session_report(lease->session, NULL, REPL_LEASE_LOST, lease->state.epoch,
				    NULL))
			return false;
		lease->term = 0;
		lease->is_lost = true;
	}
	return true;
}

/* A node takes a new run before others' restarts leave it too far behind to use their keys. */
static bool needs_run(const struct lease *lease)
{
	return lease->state.mode != LEASE_STARTING && lease->catch_up->has_read_once &&
	       (!lease->run || lease->runs.last - lease->run >= lease->runs.max_behind * 3 / 4);
}

static bool send_heartbeat(struct lease *lease)
{
	bool wants_run = needs_run(lease);
	redisReply *reply = master_run(
		&lease->session->master,
		ARGS(ARG("beat"), ARG(lease->session->address), ARG(claim_name(lease)),
		     NUMBER(lease->term), NUMBER(lease->session->master.settings.node_timeout_ms),
		     NUMBER(lease->runs.last), NUMBER(lease->runs.first), NUMBER(wants_run)));
	bool ok = reply &&
		  take_runs(lease, (uint32_t)reply_number(reply, 1),
			    (uint32_t)reply_number(reply, 2)) &&
		  take_verdict(lease, reply_text(reply, 0));

	if (ok) {
		lease->heard_ms = reply_number(reply, 3);
		catch_up_note_history(lease->catch_up, reply_number(reply, 4),
				      reply_number(reply, 5));
	}
	freeReplyObject(reply);
	lease->heartbeat_refused = absorb_write_refusal(lease);
	return ok || lease->heartbeat_refused;
}

static bool fetch_calls(struct lease *lease)
{
	char cursor[CURSOR_SIZE] = "0";
	struct buf encoded = { 0 };

	if (lease->term) {
		freeReplyObject(master_run(
			&lease->session->master,
			ARGS(ARG("recount"), ARG(lease->session->address), NUMBER(lease->term))));
		absorb_write_refusal(lease);
	}
	do {
		if (!session_scan(lease->session, KIND_CALL, lease->session->address, cursor,
				  &encoded)) {
			buf_free(&encoded);
			return false;
		}
	} while (strcmp(cursor, "0") != 0);
	if (!session_report(lease->session, NULL,
			    lease->calls_adopted ? REPL_CALLS_TO_CORRECT : REPL_CALLS_TO_ADOPT,
			    lease->state.epoch, &encoded))
		return false;
	lease->calls_adopted = true;
	lease->calls_in_doubt = false;
	return true;
}

static bool must_fetch_calls(const struct lease *lease)
{
	if (!lease->heartbeat_refused)
		return lease->term && lease->calls_in_doubt;
	/* The calls' packets come here, and no other node can write them meanwhile. */
	return !lease->calls_adopted && strcmp(claim_name(lease), "seize") == 0;
}

static bool heartbeat(struct lease *lease)
{
	int64_t interval_ms =
		lease->session->master.settings.node_timeout_ms / HEARTBEATS_PER_TIMEOUT;
	uint32_t known_run = lease->runs.last;
	bool ok;

	lease->next_heartbeat_ms =
		clock_mono_ms() + (interval_ms < HEARTBEAT_MS ? interval_ms : HEARTBEAT_MS);
	ok = send_heartbeat(lease);
	if (ok && must_fetch_calls(lease))
		ok = fetch_calls(lease);
	/* Should Redis lose its count, no run that this node has heard of is given out again. */
	if (lease->runs.last != known_run)
		lease->runs.save_last(lease->runs.argument, lease->runs.last);
	return ok && catch_up_drain_feed(lease->catch_up, lease->heard_ms);
}

/* The last changes to our calls go first, if nobody has taken the calls yet. */
static bool release(struct lease *lease)
{
	journal_take(lease->journal);
	write_batch(lease);
	freeReplyObject(master_run(
		&lease->session->master,
		ARGS(ARG("release"), ARG(lease->session->address), NUMBER(lease->term))));
	absorb_write_refusal(lease);
	return !*lease->session->master.fault.text;
}

void lease_init(struct lease *lease, struct catch_up *catch_up, struct journal *journal,
		const struct run_numbering *runs)
{
	*lease = (struct lease){ .session = catch_up->session,
				 .catch_up = catch_up,
				 .journal = journal,
				 .lock = PTHREAD_MUTEX_INITIALIZER,
				 .runs = *runs };
}

void lease_request(struct lease *lease, struct lease_state state)
{
	pthread_mutex_lock(&lease->lock);
	lease->wanted = state;
	pthread_mutex_unlock(&lease->lock);
}

struct lease_state lease_requested(struct lease *lease)
{
	struct lease_state wanted;

	pthread_mutex_lock(&lease->lock);
	wanted = lease->wanted;
	pthread_mutex_unlock(&lease->lock);
	return wanted;
}

void lease_connected(struct lease *lease)
{
	lease->calls_in_doubt = true;
	lease_heartbeat_now(lease);
}

void lease_heartbeat_now(struct lease *lease)
{
	lease->next_heartbeat_ms = 0;
}

bool lease_maintain(struct lease *lease)
{
	struct lease_state wanted = lease_requested(lease);

	if (wanted.epoch != lease->state.epoch) {
		if (lease->term && !release(lease))
			return false;
		lease->state = wanted;
		lease->term = 0;
		lease->is_lost = lease->calls_adopted = false;
		lease->next_heartbeat_ms = 0;
	}
	return clock_mono_ms() < lease->next_heartbeat_ms || heartbeat(lease);
}

bool lease_write_batch(struct lease *lease)
{
	enum outcome outcome = lease->heartbeat_refused ? REFUSED : write_batch(lease);

	/* A heartbeat either renews the lease or finds it lost. */
	if (outcome == FENCED && heartbeat(lease) && (outcome = write_batch(lease)) == FENCED)
		link_fail(&lease->session->master.commands,
			  "the lease on cluster.address does not hold");
	if (outcome == WRITTEN)
		journal_committed(lease->journal);
	return outcome == WRITTEN || outcome == REFUSED;
}
