#include "db/cluster/cluster.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "db/internal.h"
#include "db/redis/encoding.h"
#include "db/sqlite/file.h"
#include "lib/base/log.h"

static void begin_epoch(struct cluster *cluster, enum lease_mode mode)
{
	cluster->lease = (struct lease_state){ cluster->lease.epoch + 1, mode };
	cluster->standby = mode == LEASE_STANDBY;
	cluster->deposed = mode == LEASE_QUEUE;
	client_set_lease_state(cluster->client, cluster->lease);
}

static void give_up_calls(struct cluster *cluster, enum lease_mode mode)
{
	size_t dropped = calls_drop_own(cluster->db, &cluster->handler);

	begin_epoch(cluster, mode);
	if (mode == LEASE_QUEUE)
		log_event(LEVEL_ERROR, "cluster_deposed", LOG_TEXT("address", cluster->address),
			  LOG_INT("calls", dropped));
	else
		log_event(LEVEL_NOTICE, "cluster_standby", LOG_TEXT("address", cluster->address),
			  LOG_INT("calls", dropped));
}

static void follow_address(struct cluster *cluster)
{
	uint64_t changes = address_watch_changes(cluster->watch);
	bool is_here = changes % 2 == 1;
	bool is_first = cluster->lease.mode == LEASE_STARTING;

	if (!is_first && changes == cluster->address_changes)
		return;
	cluster->address_changes = changes;
	if (is_first ? !is_here : !cluster->standby)
		give_up_calls(cluster, LEASE_STANDBY);
	if (is_here)
		begin_epoch(cluster, LEASE_SEIZE);
}

static void take_calls(struct cluster *cluster, const struct repl_event *event)
{
	struct fields encoded = { event->body.data, event->body.len, false };
	size_t adopted = 0;

	calls_store_own_again(cluster->db);
	for (struct record_data data; encoding_next(&encoded, &data);) {
		if (data.kind == KIND_CALL)
			adopted += calls_take_stored(
				cluster->db, &data,
				event->type == REPL_CALLS_TO_ADOPT ? &cluster->handler : NULL);
	}
	if (event->type != REPL_CALLS_TO_ADOPT)
		return;
	cluster->deposed = false;
	cluster->adopted += adopted;
	log_event(LEVEL_NOTICE, "cluster_active", LOG_TEXT("address", cluster->address),
		  LOG_INT("run", cluster->db->run), LOG_INT("calls", adopted));
}

static void handle_event(struct cluster *cluster, const struct repl_event *event)
{
	struct db *db = cluster->db;
	bool is_current = event->number == cluster->lease.epoch;

	switch (event->type) {
	case REPL_CHANGES:
	case REPL_ECHO:
		replica_merge(db, &event->body, event->type == REPL_ECHO);
		break;
	case REPL_CATCH_UP:
		replica_begin_catch_up(&cluster->replica, event->number);
		break;
	case REPL_SWEEP:
		if (replica_sweep(db))
			client_end_sweep(cluster->client, cluster->replica.round);
		break;
	case REPL_ISOLATED:
		calls_forget_others(db);
		break;
	case REPL_RUN:
		db->run = (uint32_t)event->number;
		break;
	case REPL_CALLS_TO_ADOPT:
	case REPL_CALLS_TO_CORRECT:
		if (is_current)
			take_calls(cluster, event);
		break;
	case REPL_LEASE_LOST:
		if (is_current)
			give_up_calls(cluster, LEASE_QUEUE);
		break;
	case REPL_READY:
		cluster->ready_epoch = event->number;
		if (cluster->lease.mode == LEASE_STARTING && !cluster->refusal.len)
			buf_add_text(&cluster->refusal, buf_text(&event->body));
		break;
	}
}

static void read_events(struct cluster *cluster, bool wait)
{
	struct repl_event_list list;
	uint64_t count = 0;

	repl_event_take(&cluster->events, &list, wait);
	for (const struct repl_event *event = STAILQ_FIRST(&list); event;
	     event = STAILQ_NEXT(event, link)) {
		handle_event(cluster, event);
		count++;
	}
	repl_event_list_clear(&list);
	client_events_read(cluster->client, count);
}

static void on_message(struct mailbox_message *message)
{
	struct cluster *cluster = CONTAINER_OF(message, struct cluster, events.message);

	cluster->events.posted = false;
	if (cluster->db->closing)
		return;
	if (cluster->lease.mode != LEASE_STARTING)
		follow_address(cluster);
	read_events(cluster, false);
}

static void wait_until_ready(struct cluster *cluster)
{
	while (cluster->ready_epoch < cluster->lease.epoch)
		read_events(cluster, true);
}

static void save_last_run(void *file, uint32_t run)
{
	file_note_run(file, run);
}

int cluster_start(struct db *db, const struct db_cluster *settings, struct buf *error)
{
	struct cluster *cluster = calloc(1, sizeof(*cluster));
	int err;

	if (!(db->cluster = cluster))
		return ENOMEM;
	cluster->db = db;
	cluster->lease = (struct lease_state){ 1, LEASE_STARTING };
	cluster->standby = true;
	addr_format(&settings->address, cluster->address);
	repl_event_queue_init(&cluster->events, db->mailbox, on_message);
	if ((err = address_watch_start(&cluster->watch, &settings->address, &cluster->events)) !=
	    0) {
		buf_printf(error, "cluster.address: cannot watch this machine's addresses: %s",
			   strerror(err));
		return err;
	}

	struct redis_client_settings client = {
		settings,
		db->realm,
		&db->journal,
		&cluster->events,
		cluster->lease,
		{ runs_first(), file_read_run(db->file), RUNS_BEHIND_MAX, save_last_run, db->file }
	};

	if ((err = client_start(&cluster->client, &client)) != 0)
		return err;
	wait_until_ready(cluster);
	if (!cluster->refusal.len)
		return 0;
	buf_printf(error, "cluster: %s", buf_text(&cluster->refusal));
	return EACCES;
}

size_t cluster_serve(struct cluster *cluster, const struct db_call_handler *handler)
{
	cluster->handler = *handler;
	follow_address(cluster);
	if (client_is_connected(cluster->client))
		wait_until_ready(cluster);
	return cluster->adopted;
}

void cluster_stop(struct cluster *cluster)
{
	if (!cluster)
		return;
	address_watch_stop(cluster->watch);
	client_stop(cluster->client);
}

void cluster_free(struct cluster *cluster)
{
	if (!cluster)
		return;
	repl_event_list_clear(&cluster->events.list);
	replica_free(&cluster->replica);
	buf_free(&cluster->refusal);
	free(cluster);
}
